"""The solver's options in the input file of a framework."""

import warnings
from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from ..._problem.arguments import by_spin
from ..._results.solve import SOLVE_KEYWORDS, solve
from .cthyb import sort_options
from .unsupported import DropRules, make_drop_rules

_RULES = tuple(field.name for field in fields(DropRules))

FILE_KEYWORDS = (*(name for name in SOLVE_KEYWORDS if name not in ("comm", "checkpoint")), *_RULES)
"""The framework supplies the ranks, and one checkpoint file cannot serve a whole loop."""


def check_values(options: Mapping[str, Any]) -> None:
    """Raises what the first solve would, before the framework spends time on its set-up."""
    make_drop_rules(**asdict(DropRules()) | {k: x for k, x in options.items() if k in _RULES})
    passed, _ = sort_options({k: x for k, x in options.items() if k not in _RULES}, [], 0)
    if passed.get("progress") in (None, True):
        passed["progress"] = False
    n_orbitals = max(np.size(value) for value in by_spin("sigma0", passed.get("sigma0", 0.0)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # Free atoms cost nothing, and go through every check.
        solve(None, [1.0] * max(n_orbitals, 1), 0.0, **passed)
