"""The solver, for scripts that import it from `triqs_cthyb.solver`."""

from ._interfaces.triqs.solver import DEDSolver as Solver
from ._interfaces.triqs.solver import SolverCore

__all__ = ["Solver", "SolverCore"]
