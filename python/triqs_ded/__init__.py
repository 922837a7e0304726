"""An impurity solver for TRIQS, built on Distributional Exact Diagonalization."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import _old_pickles
from ._base.warnings import AccuracyWarning, ConvergenceWarning, DEDWarning, InputWarning
from ._problem.baths import DiscreteBath, FlatBand, MatsubaraBath, RealAxisBath, Semicircle
from ._results.result import Result, load
from ._results.solve import solve

if TYPE_CHECKING:
    from ._interfaces.triqs.generic import solve_generic
    from ._interfaces.triqs.parameters import ConstrParametersT, SolveParametersT
    from ._interfaces.triqs.postprocess import CRMParams, LegendreParams, TailFitParams
    from ._interfaces.triqs.solver import DEDSolver, SolverCore
    from ._interfaces.triqs.solver import DEDSolver as Solver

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

# Importing TRIQS can start MPI, which a plain `solve` has no need of.
_ON_FIRST_USE = {
    "generic": ("solve_generic",),
    "parameters": ("ConstrParametersT", "SolveParametersT"),
    "postprocess": ("CRMParams", "LegendreParams", "TailFitParams"),
    "solver": ("DEDSolver", "Solver", "SolverCore"),
}


def __getattr__(name: str) -> Any:
    for module, names in _ON_FIRST_USE.items():
        if name in names:
            found = import_module(f"._interfaces.triqs.{module}", __name__)
            return getattr(found, "DEDSolver" if name == "Solver" else name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
