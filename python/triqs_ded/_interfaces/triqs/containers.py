"""Finds the Green's-function containers, and hides how their providers differ."""

from dataclasses import dataclass
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from ..._base.numerics import Array

_DCORELIB = "dcorelib.triqs_compat"


@dataclass(frozen=True)
class Containers:
    gf: ModuleType
    h5_formats: ModuleType
    operators: ModuleType | None
    """None with dcorelib, which has no Operator."""

    def block_gf(self, beta: float, mesh: Any, blocks: dict[str, Array]) -> Any:
        gfs = [self._gf(beta, mesh, np.array(data, complex, order="C")) for data in blocks.values()]
        return self.gf.BlockGf(name_list=list(blocks), block_list=gfs, make_copies=False)

    def _gf(self, beta: float, mesh: Any, data: Array) -> Any:
        if self.operators is not None:
            return self.gf.Gf(mesh=mesh, data=data)
        kind = type(mesh).__name__.removeprefix("Mesh")
        # These two classes of dcorelib cannot be given a mesh.
        extent = {"n_points": len(data)} if kind in ("ImTime", "Legendre") else {"mesh": mesh}
        return getattr(self.gf, f"Gf{kind}")(data=data, beta=beta, **extent)

    def bosonic_gf(self, beta: float, values: Array) -> Any:
        """A scalar function of τ. dcorelib has none, and gets a 1 × 1 matrix."""
        data = np.array(values, complex)
        if self.operators is None:
            return self.gf.GfImTime(
                data=data[:, None, None], beta=beta, statistic="Boson", n_points=len(data)
            )
        return self.gf.Gf(mesh=self.gf.MeshImTime(beta, "Boson", len(data)), data=data)

    def legendre_mesh(self, beta: float, n_l: int) -> Any:
        if self.operators is None:
            return self.gf.MeshLegendre(n_l)
        return self.gf.MeshLegendre(beta, "Fermion", n_l)

    def communicator(self) -> Any:
        """The mpi4py communicator that the script's own `mpi` module uses; None in a serial run."""
        name = f"{_DCORELIB}.mpi.mpi" if self.operators is None else "triqs.utility.mpi"
        module = optional_module(name, "mpi4py")
        world = getattr(module, "world", None)
        return world if hasattr(world, "Allreduce") else None


def optional_module(name: str, *needs: str) -> ModuleType | None:
    """None if the module is absent. A broken installation still raises."""
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        if error.name in needs or f"{name}.".startswith(f"{error.name}."):
            return None
        raise


@cache
def find_containers() -> Containers | None:
    if gf := optional_module("triqs.gfs") or optional_module("triqs.gf"):
        return Containers(gf, import_module("h5.formats"), import_module("triqs.operators"))
    if gf := optional_module(f"{_DCORELIB}.gf"):
        return Containers(gf, import_module(f"{_DCORELIB}.h5.formats"), None)
    return None


def require_containers() -> Containers:
    containers = find_containers()
    if containers is None:
        raise ImportError(
            "DEDSolver needs the Green's-function containers of TRIQS. Install TRIQS (conda "
            "install -c conda-forge triqs), or their pure-Python version (pip install "
            "dcorelib==0.9.7). triqs_ded.solve works on plain arrays without either"
        )
    return containers
