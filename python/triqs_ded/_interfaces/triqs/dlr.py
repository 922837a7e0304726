"""Results on the meshes of the discrete Lehmann representation (DLR)."""

from typing import Any, NamedTuple

from ..._base.checks import positive_number
from .meshes import mesh_points
from .state import SolverState


class DLRMeshes(NamedTuple):
    tau: Any
    iw: Any


def dlr_meshes(solver: SolverState, w_max: Any, eps: Any) -> DLRMeshes:
    gf = solver._containers.gf
    if not hasattr(gf, "MeshDLRImFreq"):
        raise ImportError("results on a DLR mesh need TRIQS 3.2 or later")
    cutoffs = positive_number("the DLR's w_max", w_max), positive_number("the DLR's eps", eps)
    arguments = (solver.beta, "Fermion", *cutoffs)
    return DLRMeshes(gf.MeshDLRImTime(*arguments), gf.MeshDLRImFreq(*arguments))


def on_dlr_meshes(solver: SolverState, meshes: DLRMeshes) -> tuple[Any, Any]:
    """G(τ), and Σ(iωₙ) without its static part. They are evaluated there, not fitted."""
    solution = solver._solution
    assert solution is not None
    green = solution.green_in_time(mesh_points(meshes.tau).real)
    sigma = solution.dynamic_sigma(mesh_points(meshes.iw).imag)
    return (
        solver._containers.block_gf(solver.beta, meshes.tau, solver._layout.split(green)),
        solver._containers.block_gf(solver.beta, meshes.iw, solver._layout.split(sigma)),
    )
