"""An impurity solver for TRIQS, built on Distributional Exact Diagonalization."""

from typing import TYPE_CHECKING, Any

from . import _old_pickles
from ._base.warnings import AccuracyWarning, ConvergenceWarning, DEDWarning, InputWarning
from ._problem.baths import DiscreteBath, FlatBand, MatsubaraBath, RealAxisBath, Semicircle
from ._results.result import Result, load
from ._results.solve import solve

if TYPE_CHECKING:
    from ._interfaces.triqs.generic import solve_generic
    from ._interfaces.triqs.solver import DEDSolver
    from ._interfaces.triqs.solver import DEDSolver as Solver

_old_pickles.register()

__version__ = "1.0.0"

__all__ = [
    "AccuracyWarning",
    "ConvergenceWarning",
    "DEDSolver",
    "DEDWarning",
    "DiscreteBath",
    "FlatBand",
    "InputWarning",
    "MatsubaraBath",
    "RealAxisBath",
    "Result",
    "Semicircle",
    "Solver",
    "load",
    "solve",
    "solve_generic",
]


def __getattr__(name: str) -> Any:
    # Importing TRIQS can start MPI, which a plain `solve` has no need of.
    if name in ("DEDSolver", "Solver"):
        from ._interfaces.triqs.solver import DEDSolver

        return DEDSolver
    if name == "solve_generic":
        from ._interfaces.triqs.generic import solve_generic

        return solve_generic
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
