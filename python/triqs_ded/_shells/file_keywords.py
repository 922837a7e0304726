"""The keywords of `DEDSolver.solve` that a framework's input file may set."""

from dataclasses import fields

from .._solve import SOLVE_KEYWORDS
from .unsupported import DropRules

# The framework supplies the ranks, and one checkpoint file cannot serve a whole loop.
KEYWORDS = (
    *(name for name in SOLVE_KEYWORDS if name not in ("comm", "checkpoint")),
    *(field.name for field in fields(DropRules)),
)
