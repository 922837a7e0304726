"""Finds out whether an MPI launcher started this process. A plain run never loads MPI."""

import os
from typing import Any, NamedTuple

_SIZE_AND_RANK = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


class Launch(NamedTuple):
    rank: int = 0
    comm: Any = None
    obstacle: str | None = None
    """Why the ranks cannot work together, in which case rank 0 works alone."""


def detect_launch() -> Launch:
    for names in _SIZE_AND_RANK:
        size, rank = (os.environ.get(name, "") for name in names)
        if size.isdigit() and rank.isdigit():
            return _join(int(size), int(rank)) if int(size) > 1 else Launch()
    return Launch()


def _join(size: int, rank: int) -> Launch:
    alone = f"started on {size} MPI ranks, but rank 0 works alone"
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return Launch(rank, None, f"{alone}: mpi4py cannot be imported; pip install mpi4py")
    if MPI.COMM_WORLD.Get_size() == 1:
        return Launch(rank, None, f"{alone}: use the mpiexec of the MPI that mpi4py was built with")
    return Launch(MPI.COMM_WORLD.Get_rank(), MPI.COMM_WORLD)
