"""The functional interface that the solvers of TRIQS 4 share."""

from types import SimpleNamespace
from typing import Any

from .containers import optional_module, require_containers
from .meshes import MATSUBARA_MESHES, MESH_KEYWORDS, describe
from .solver import DEDSolver


class _SolverResults(SimpleNamespace):
    """Stands in for triqs.solver_utils.SolverResults, which came with TRIQS 4."""

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]

    def __contains__(self, key: str) -> bool:
        return key in vars(self)

    def keys(self) -> list[str]:
        return list(vars(self))


def solve_generic(Delta_iw: Any, h_loc0: Any, h_int: Any, **params: Any) -> Any:
    """Solves the impurity problem of a hybridization function, and returns SolverResults.

    Parameters
    ----------
    Delta_iw
        A BlockGf on a MeshImFreq or MeshDLRImFreq. The results lie on the same mesh.
    h_loc0, h_int
        As for `DEDSolver.solve`.
    params
        The mesh keywords of `DEDSolver`, and the keywords of its `solve`.

    Returns
    -------
    `G_iw`, `G_tau`, `G_l`, `Sigma_iw`, `Sigma_dynamic`, `Sigma_HartreeFock` (a matrix for each
    block), `Sigma_moments`, and the `Solver`, which has `Sigma_w`, `G_w` and the errors.
    """
    containers = require_containers()
    if type(Delta_iw).__name__ != "BlockGf":
        raise TypeError(f"Delta_iw must be a BlockGf, not {type(Delta_iw).__name__}")
    mesh = next(iter(Delta_iw))[1].mesh
    if type(mesh).__name__ not in MATSUBARA_MESHES:
        raise ValueError(f"Delta_iw lies on a {describe(mesh)}; give a MeshImFreq or MeshDLRImFreq")
    solver = DEDSolver(
        mesh.beta,
        [(name, g.data.shape[-1]) for name, g in Delta_iw],
        delta_interface=True,
        iw_mesh=mesh,
        **{name: params.pop(name) for name in MESH_KEYWORDS if name in params},
    )
    solver.Delta_iw = Delta_iw.copy()
    solver.solve(h_int, h_loc0=h_loc0, **params)
    assert solver.Sigma_Hartree is not None
    dynamic = {name: g.data - solver.Sigma_Hartree[name] for name, g in solver.Sigma_iw}
    utilities = None if containers.operators is None else optional_module("triqs.solver_utils")
    return getattr(utilities, "SolverResults", _SolverResults)(
        G_iw=solver.G_iw,
        G_tau=solver.G_tau,
        G_l=solver.G_l,
        Sigma_iw=solver.Sigma_iw,
        Sigma_dynamic=containers.block_gf(mesh.beta, mesh, dynamic),
        Sigma_HartreeFock=list(solver.Sigma_Hartree.values()),
        Sigma_moments=solver.Sigma_moments,
        Solver=solver,
    )
