"""The functional interface that the solvers of TRIQS 4 share."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from ..._base.warnings import InputWarning, warn
from ..._ensemble.team import Team
from . import ctseg
from .attributes import UnavailableError
from .containers import optional_module, require_containers
from .cthyb import warn_of_idle_options
from .dlr import dlr_meshes, on_dlr_meshes
from .meshes import MATSUBARA_MESHES, MESH_KEYWORDS, describe
from .solver import DEDSolver


class _SolverResults(SimpleNamespace):
    """Stands in for triqs.solver_utils.SolverResults, which came with TRIQS 4."""

    G_tau_dlr = Sigma_dlr = density_matrix = None

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]

    def __contains__(self, key: str) -> bool:
        return key in vars(self)

    def keys(self) -> list[str]:
        return list(vars(self))


def _solver_for(delta: Any, meshes: dict[str, Any]) -> DEDSolver:
    if type(delta).__name__ != "BlockGf":
        raise TypeError(f"Delta_iw must be a BlockGf, not {type(delta).__name__}")
    mesh = next(iter(delta))[1].mesh
    if type(mesh).__name__ not in MATSUBARA_MESHES:
        raise ValueError(f"Delta_iw lies on a {describe(mesh)}; give a MeshImFreq or MeshDLRImFreq")
    gf_struct = [(name, g.data.shape[-1]) for name, g in delta]
    solver = DEDSolver(mesh.beta, gf_struct, delta_interface=True, iw_mesh=mesh, **meshes)
    solver.Delta_iw = delta.copy()
    return solver


def _results(solver: DEDSolver) -> dict[str, Any]:
    assert solver.Sigma_Hartree is not None
    dynamic = {name: g.data - solver.Sigma_Hartree[name] for name, g in solver.Sigma_iw}
    return {
        "G_iw": solver.G_iw,
        "G_tau": solver.G_tau,
        "G_l": solver.G_l,
        "Sigma_iw": solver.Sigma_iw,
        "Sigma_dynamic": solver._container("Sigma_iw", dynamic),
        "Sigma_HartreeFock": list(solver.Sigma_Hartree.values()),
        "Sigma_moments": solver.Sigma_moments,
        "Solver": solver,
    }


def _symmetrized(results: dict[str, Any], symmetrize: Callable[[Any], Any]) -> dict[str, Any]:
    names = ("G_iw", "G_tau", "Sigma_iw", "Sigma_dynamic")
    new = {name: symmetrize(results[name].copy()) for name in names}
    static = [g.data[0] - new["Sigma_dynamic"][name].data[0] for name, g in new["Sigma_iw"]]
    return results | new | {"Sigma_HartreeFock": static}


def solve_generic(
    Delta_iw: Any, h_loc0: Any, h_int: Any, postprocess: Any = None, **params: Any
) -> Any:
    """Solves the impurity problem of a hybridization function, and returns SolverResults.

    Parameters
    ----------
    Delta_iw
        A BlockGf on a MeshImFreq or MeshDLRImFreq. The results lie on the same mesh.
    h_loc0, h_int
        As for `DEDSolver.solve`.
    postprocess
        As in cthyb. It leaves Σ as it is; see `LegendreParams` and `CRMParams`.
    params
        The mesh keywords of `DEDSolver`, and the keywords of its `solve`. Those of ctseg are
        accepted too, but a retarded interaction is refused.

    Returns
    -------
    `G_iw`, `G_tau`, `G_l`, `Sigma_iw`, `Sigma_dynamic`, `Sigma_HartreeFock` (a matrix for each
    block), `Sigma_moments`, and the `Solver`, which has `Sigma_w`, `G_w` and the errors.
    """
    containers = require_containers()
    # By name, so that the classes of cthyb itself count too.
    kind = type(postprocess).__name__
    if kind == "Block2Gf":  # ctseg has D0_iw in this place.
        params["D0_iw"] = postprocess
    elif kind == "LegendreParams":
        params.setdefault("n_l", postprocess.n_l)
    elif kind not in ("CRMParams", "NoneType"):
        params["postprocess"] = postprocess
    idle = ctseg.take_keywords(params)
    symmetrize, degenerate = (params.pop(x, None) for x in ("symmetrize_func", "degenerate_blk"))
    solver = _solver_for(Delta_iw, {x: params.pop(x) for x in MESH_KEYWORDS if x in params})
    dlr = dlr_meshes(solver, postprocess.w_max, postprocess.eps) if kind == "CRMParams" else None
    is_root = Team(params["comm"] if "comm" in params else containers.communicator()).is_root
    if is_root:
        warn_of_idle_options(idle, "ctseg")

    solver.solve(h_int, h_loc0=h_loc0, **params)
    results = _results(solver)
    if symmetrize is not None and degenerate:
        results = _symmetrized(results, lambda g: symmetrize(g, degenerate))
    if dlr is not None:
        results["G_tau_dlr"], results["Sigma_dlr"] = on_dlr_meshes(solver, dlr)
    if containers.operators is None:
        return _SolverResults(**results)
    if params.get("measure_density_matrix"):
        try:
            results["density_matrix"] = solver.density_matrix
        except UnavailableError as error:
            if is_root:
                warn(str(error), InputWarning)
    return getattr(optional_module("triqs.solver_utils"), "SolverResults", _SolverResults)(
        **results
    )
