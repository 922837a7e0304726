"""An impurity solver for TRIQS, built on Distributional Exact Diagonalization."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import _old_pickles

if TYPE_CHECKING:
    from ._base.warnings import AccuracyWarning, ConvergenceWarning, DEDWarning, InputWarning
    from ._interfaces.triqs.generic import solve_generic
    from ._interfaces.triqs.parameters import ConstrParametersT, SolveParametersT
    from ._interfaces.triqs.postprocess import CRMParams, LegendreParams, TailFitParams
    from ._interfaces.triqs.solver import DEDSolver, SolverCore
    from ._interfaces.triqs.solver import DEDSolver as Solver
    from ._problem.baths import DiscreteBath, FlatBand, MatsubaraBath, RealAxisBath, Semicircle
    from ._results.result import Result, load
    from ._results.solve import solve

_old_pickles.register()

__version__ = "1.0.0"

__all__ = [
    "AccuracyWarning",
    "CRMParams",
    "ConstrParametersT",
    "ConvergenceWarning",
    "DEDSolver",
    "DEDWarning",
    "DiscreteBath",
    "FlatBand",
    "InputWarning",
    "LegendreParams",
    "MatsubaraBath",
    "RealAxisBath",
    "Result",
    "Semicircle",
    "SolveParametersT",
    "Solver",
    "SolverCore",
    "TailFitParams",
    "load",
    "solve",
    "solve_generic",
]

# The command must get its turn before NumPy loads, to answer Ctrl-C in one line. And importing
# TRIQS can start MPI, which a plain `solve` has no need of.
_ON_FIRST_USE = {
    "_base.warnings": ("AccuracyWarning", "ConvergenceWarning", "DEDWarning", "InputWarning"),
    "_problem.baths": ("DiscreteBath", "FlatBand", "MatsubaraBath", "RealAxisBath", "Semicircle"),
    "_results.result": ("Result", "load"),
    "_results.solve": ("solve",),
    "_interfaces.triqs.generic": ("solve_generic",),
    "_interfaces.triqs.parameters": ("ConstrParametersT", "SolveParametersT"),
    "_interfaces.triqs.postprocess": ("CRMParams", "LegendreParams", "TailFitParams"),
    "_interfaces.triqs.solver": ("DEDSolver", "Solver", "SolverCore"),
}


def __getattr__(name: str) -> Any:
    for module, names in _ON_FIRST_USE.items():
        if name in names:
            found = import_module(f".{module}", __name__)
            return getattr(found, "DEDSolver" if name == "Solver" else name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    """Without the names that need TRIQS, so that a tool which lists the module does not load it."""
    plain = (x for module, x in _ON_FIRST_USE.items() if not module.startswith("_interfaces"))
    return sorted(set(globals()).union(*plain))
