"""Opens the pickles of release 1.0, which name the modules and classes of that release.

This runs whenever the package is imported, so it loads nothing more until a pickle asks.
"""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType, SimpleNamespace
from typing import Any

# Three of the old names are packages today, which must not be replaced by empty modules.
from . import _ensemble, _problem, _run  # noqa: F401

_MOVED = {
    "_baths": "_problem.baths",
    "_baths.analytic": "_problem.baths",
    "_baths.base": "_problem.baths.base",
    "_baths.density": "_problem.baths.density",
    "_baths.matsubara": "_problem.baths.matsubara",
    "_baths.real_axis": "_problem.baths.real_axis",
    "_result": "_results.result",
    "_shells": "_interfaces.triqs",
    "_shells.generic": "_interfaces.triqs.generic",
    "_shells.solver": "_interfaces.triqs.solver",
    "_solve": "_results.solve",
    "_warnings": "_base.warnings",
}
_RECORDS = {
    "_ensemble": ["Ensemble"],
    "_options": ["Options"],
    "_plan": ["Plan"],
    "_planner": ["Design"],
    "_problem": ["Problem"],
    "_run": ["Part", "Run"],
    "_symmetry": ["Symmetry"],
}
"""Dataclasses, which are read as plain records. Their fields are the names of format version 1."""


def _entries(record: SimpleNamespace) -> dict[str, Any]:
    return {name: value for name, value in vars(record).items() if value is not None}


def _result(run: SimpleNamespace) -> Any:
    import numpy as np

    from ._results.result import Result
    from ._run.schema import FORMAT, baths_to_tree, numbered, run_from_tree

    parts = [
        {
            "orbitals": np.array(part.orbitals),
            "n_samples": part.design.n_samples,
            "resolved": part.design.resolved,
            "plans": numbered([_entries(p) for p in (part.design.plan, part.design.smaller) if p]),
            "ensembles": numbered([_entries(ensemble) for ensemble in part.ensembles]),
        }
        for part in run.parts
    ]
    baths = list(dict.fromkeys(run.problem.baths[0] + run.problem.baths[1]))
    inputs = vars(run.problem) | {
        "baths": baths_to_tree(baths),
        "bath_index": np.array([[baths.index(bath) for bath in row] for row in run.problem.baths]),
        "options": _entries(run.options),
    }
    tree = {"format": FORMAT, "format_version": 1, "inputs": inputs, "parts": numbered(parts)}
    return Result(run_from_tree(tree, "a pickled result"))


def _moved(module: str, name: str) -> Any:
    # Tools that walk over sys.modules ask for such names, and must not import TRIQS by it.
    if not (name.lstrip("_")[:1].isupper() or name.startswith(("solve", "load"))):
        raise AttributeError(name)
    return getattr(import_module(f"{__package__}.{module}"), name)


def register() -> None:
    def names(old: str) -> dict[str, Any]:
        path = f"{__package__}.{old}"
        return vars(sys.modules.setdefault(path, ModuleType(path)))

    for old, new in _MOVED.items():
        names(old)["__getattr__"] = partial(_moved, new)
    for old, records in _RECORDS.items():
        names(old).update(dict.fromkeys(records, SimpleNamespace))
    names("_result")["Result"] = _result
