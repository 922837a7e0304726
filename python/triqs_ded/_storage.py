"""The file format: a run as a tree of arrays, and that tree in HDF5."""

import os
from dataclasses import fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ._baths import KINDS, Bath
from ._ensemble import Ensemble
from ._files import replacing
from ._options import Options
from ._plan import Plan
from ._planner import Design
from ._problem import Problem
from ._run import Part, Run
from ._types import Tree

FORMAT = "triqs_ded.result"
FORMAT_VERSION = 1


def _numbered(items: list[Tree]) -> Tree:
    return {str(i): item for i, item in enumerate(items)}


def _listed(tree: Tree) -> list[Tree]:
    return [tree[str(i)] for i in range(len(tree))]


def _set_fields(record: Any) -> Tree:
    return {
        f.name: getattr(record, f.name)
        for f in fields(record)
        if getattr(record, f.name) is not None
    }


def inputs_to_tree(problem: Problem, options: Options) -> Tree:
    baths = list(dict.fromkeys(problem.baths[0] + problem.baths[1]))
    return {
        "baths": _numbered([{"kind": type(bath).__name__, **bath._state()} for bath in baths]),
        "bath_index": np.array(
            [[baths.index(bath) for bath in by_spin] for by_spin in problem.baths]
        ),
        "levels": problem.levels,
        "interaction": problem.interaction,
        "beta": problem.beta,
        "orbital_axis": int(problem.orbital_axis),
        "options": _set_fields(options),
    }


def run_to_tree(run: Run) -> Tree:
    parts = [
        {
            "orbitals": np.array(part.orbitals),
            "n_samples": part.design.n_samples,
            "resolved": int(part.design.resolved),
            "plans": _numbered(
                [_set_fields(p) for p in (part.design.plan, part.design.smaller) if p]
            ),
            "ensembles": _numbered([_set_fields(ensemble) for ensemble in part.ensembles]),
        }
        for part in run.parts
    ]
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "inputs": inputs_to_tree(run.problem, run.options),
        "parts": _numbered(parts),
    }


def _restore_bath(state: Tree) -> Bath:
    return KINDS[state["kind"]]._restore(
        {key: value for key, value in state.items() if key != "kind"}
    )


def _restore_part(problem: Problem, tree: Tree) -> Part:
    plan, *smaller = (Plan(**state) for state in _listed(tree["plans"]))
    design = Design(
        plan, smaller[0] if smaller else None, int(tree["n_samples"]), bool(tree["resolved"])
    )
    orbitals = tree["orbitals"].tolist()
    ensembles = [Ensemble(**state) for state in _listed(tree["ensembles"])]
    if len(ensembles) != 1 + len(smaller):
        raise KeyError("ensembles")
    return Part(orbitals, problem.restricted(orbitals), design, ensembles)


def _require_known_format(name: Any, version: Any, source: str) -> None:
    if not isinstance(name, str) or name != FORMAT or not isinstance(version, int | np.integer):
        raise ValueError(f"{source} is not a triqs_ded result; give a file that Result.save wrote")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{source} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}; upgrade triqs_ded"
        )


def run_from_tree(tree: Tree, source: str) -> Run:
    _require_known_format(tree.get("format"), tree.get("format_version"), source)
    try:
        inputs = tree["inputs"]
        baths = [_restore_bath(state) for state in _listed(inputs["baths"])]
        problem = Problem(
            tuple(tuple(baths[i] for i in by_spin) for by_spin in inputs["bath_index"]),
            inputs["levels"],
            inputs["interaction"],
            float(inputs["beta"]),
            bool(inputs["orbital_axis"]),
        )
        options = Options(**{f.name: inputs["options"].get(f.name) for f in fields(Options)})
        parts = [_restore_part(problem, part) for part in _listed(tree["parts"])]
        if sorted(a for part in parts for a in part.orbitals) != list(range(problem.n_orbitals)):
            raise KeyError("parts")
    except (KeyError, TypeError, IndexError, AttributeError) as error:
        raise ValueError(
            f"{source} is damaged: an entry is missing or malformed ({error})"
        ) from error
    return Run(problem, options, parts)


def _write(group: h5py.Group, tree: Tree) -> None:
    for key, value in tree.items():
        if isinstance(value, dict):
            _write(group.create_group(key), value)
        elif isinstance(value, np.ndarray):
            large = value.size > 100
            group.create_dataset(
                key, data=value, compression="gzip" if large else None, fletcher32=large
            )
        else:
            group.attrs[key] = value


def _read(group: h5py.Group) -> Tree:
    tree = {
        key: value.item() if isinstance(value, np.generic) else value
        for key, value in group.attrs.items()
    }
    return tree | {
        key: _read(item) if isinstance(item, h5py.Group) else item[()]
        for key, item in group.items()
    }


def save_run(run: Run, path: str | os.PathLike[str]) -> None:
    with replacing(path) as temporary, h5py.File(temporary, "w") as file:
        _write(file, run_to_tree(run))


def load_run(path: str | os.PathLike[str]) -> Run:
    if not Path(path).is_file():
        raise FileNotFoundError(f"there is no file {path}")
    try:
        with h5py.File(path, "r") as file:
            _require_known_format(
                file.attrs.get("format"), file.attrs.get("format_version"), str(path)
            )
            tree = _read(file)
    except (OSError, RuntimeError, KeyError) as error:
        raise ValueError(f"{path} is truncated, damaged or not an HDF5 file ({error})") from error
    return run_from_tree(tree, str(path))
