"""The processes and threads that share a run."""

import math
import os
import time
from collections.abc import Callable
from copy import copy
from typing import Any, TypeVar

from .._base.checks import integer
from .sums import Ensemble

T = TypeVar("T")

_LOCAL_SIZE_VARIABLES = ("OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS")


class OutOfTime(Exception):
    """Work was broken off at a team's deadline."""


class Team:
    """The ranks of an mpi4py communicator, or one process if there is none."""

    def __init__(self, comm: Any = None, n_threads: int | None = None) -> None:
        if comm is not None and not hasattr(comm, "Allreduce"):
            raise TypeError(
                f"comm must be an mpi4py communicator or None, not {type(comm).__name__}"
            )
        self.rank: int = 0 if comm is None else comm.Get_rank()
        self.size: int = 1 if comm is None else comm.Get_size()
        self._comm = comm if self.size > 1 else None
        self.local_size, free_cores = self._share_of_machine()
        self.n_threads = free_cores if n_threads is None else integer("n_threads", n_threads, 1)
        self._deadline = math.inf

    def until(self, deadline: float) -> "Team":
        """The same team, whose models are broken off when `time.monotonic` reaches this."""
        hurried = copy(self)
        hurried._deadline = deadline
        return hurried

    def watch(self) -> None:
        if time.monotonic() > self._deadline:
            raise OutOfTime

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def _share_of_machine(self) -> tuple[int, int]:
        """The number of processes on this machine, and the cores that fall to this one."""
        machine = os.cpu_count() or 1
        allowed = set(
            os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(machine)
        )
        neighbours = [allowed]
        if self._comm is not None:
            from mpi4py import MPI

            node = self._comm.Split_type(MPI.COMM_TYPE_SHARED)
            neighbours = node.allgather(allowed)
            node.Free()
        # The launcher may have started processes that are not in this team.
        launched = [os.environ.get(name, "") for name in _LOCAL_SIZE_VARIABLES]
        processes = max([len(neighbours), *(int(value) for value in launched if value.isdigit())])
        rivals = sum(bool(allowed & other) for other in neighbours)
        return processes, max(1, min(len(allowed) // rivals, machine // processes))

    def together(self, work: Callable[[], T]) -> T:
        """Runs `work` on every rank. If it fails on one, all raise, so that none waits for ever."""
        if self._comm is None:
            return work()
        try:
            outcome = work()
        except BaseException as error:
            self._first_failure(error)
            raise
        failure = self._first_failure(None)
        if failure is not None:
            raise failure
        return outcome

    def _first_failure(self, error: BaseException | None) -> BaseException | None:
        from mpi4py import MPI

        assert self._comm is not None
        rank = self._comm.allreduce(self.size if error is None else self.rank, op=MPI.MIN)
        if rank == self.size:
            return None
        kinds = (ValueError, TypeError, MemoryError, OSError, KeyboardInterrupt, OutOfTime)
        kind = next((k for k in kinds if isinstance(error, k)), RuntimeError)
        kind, message = self._comm.bcast((kind, str(error)), root=rank)
        failure: BaseException = kind(f"on MPI rank {rank}: {message}")
        return failure

    def from_root(self, work: Callable[[], T]) -> T:
        """Runs `work` on rank 0, and gives every rank its outcome."""
        if self._comm is None:
            return work()
        outcome: T = self._comm.bcast(self.together(lambda: work() if self.is_root else None))
        return outcome

    def gather(self, value: T) -> list[T]:
        return [value] if self._comm is None else list(self._comm.allgather(value))

    def share(self, start: int, stop: int) -> tuple[int, int]:
        count = stop - start
        return start + count * self.rank // self.size, start + count * (self.rank + 1) // self.size

    def total(self, ensemble: Ensemble) -> Ensemble:
        """The sum of the ranks' ensembles, as a new one."""
        total = ensemble.copy()
        if self._comm is not None:
            for local, summed in zip(ensemble.sums(), total.sums(), strict=True):
                self._comm.Allreduce(local, summed)
        return total
