"""The file format: a run as a tree of arrays, numbers and strings.

Every stored name stands here or in a bath's `_state`, apart from the names in the code, which are
free to change. A change to the tree needs a new version, and a step that upgrades the last one.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.numerics import Tree
from .._ensemble.measurement import DensitySums, Measured, SpectrumSums
from .._ensemble.sums import Ensemble
from .._planning.options import Options
from .._problem.baths import KINDS, Bath
from .._problem.frame import Frame
from .._problem.problem import BathBlock, Problem
from .._sampling.plan import Design, Plan
from .state import Part, Run
from .upgrades import upgraded

FORMAT = "triqs_ded.result"
FORMAT_VERSION = 4

# Each table maps a stored name to an attribute.
_OPTIONS = {
    "sampling": "sampling",
    "n_sites": "n_sites",
    "n_samples": "n_samples",
    "tolerance": "tolerance",
    "constraint": "constraint",
    "sigma0": "sigma0",
    "pole_window": "pole_window",
    "random_seed": "random_seed",
}
_PLAN = {
    "rule": "rule",
    "sampling": "sampling",
    "n_sites": "n_sites",
    "lowest": "lowest",
    "highest": "highest",
    "sigma0": "sigma0",
    "constraint": "constraint",
    "pole_window": "pole_window",
    "random_seed": "random_seed",
    "broadening": "broadening",
    "smoothing": "smoothing",
    "fermi_liquid": "fermi_liquid",
    "gap": "gap",
    "quiet": "quiet",
    "cut": "cut",
    "search_cut": "search_cut",
    "drawn_states": "drawn_states",
    "twists": "twists",
    "extrapolated": "extrapolated",
}
_ENSEMBLE = {
    "energies": "energies",
    "drawn": "drawn",
    "weight": "weight",
    "basis": "basis",
    "residues": "residues",
    "hartree": "hartree",
    "density": "density",
    "double_occupancy": "double_occupancy",
    "hartree_square": "hartree_square",
    "unlisted": "unlisted",
    "interaction_energy": "interaction_energy",
    "lone_poles": "lone_poles",
}
_DENSITY = {"weight": "weight", "elements": "elements", "sums": "sums"}
_SPECTRUM = {
    "operator": "operator",
    "weight": "weight",
    "energies": "energies",
    "sums": "sums",
    "lowest": "lowest",
    "eta": "eta",
}
_ROLES = {"0": "main", "1": "smaller", "2": "coarser", "3": "twin", "4": "sparser", "5": "smallest"}


def numbered(items: list[Tree]) -> Tree:
    return {str(i): item for i, item in enumerate(items)}


def _listed(tree: Tree) -> list[Tree]:
    return [tree[str(i)] for i in range(len(tree))]


def _stored(record: Any, names: Mapping[str, str]) -> Tree:
    """An attribute that is None is left out."""
    values = {key: getattr(record, attribute) for key, attribute in names.items()}
    return {key: value for key, value in values.items() if value is not None}


def _attributes(tree: Tree, names: Mapping[str, str]) -> Tree:
    return {attribute: tree[key] for key, attribute in names.items()}


def baths_to_tree(baths: list[Bath]) -> Tree:
    names = {kind: name for name, kind in KINDS.items()}
    return numbered([{"kind": names[type(bath)], **bath._state()} for bath in baths])


def inputs_to_tree(problem: Problem, options: Options) -> Tree:
    baths = list(dict.fromkeys(bath for _, bath in problem.baths))
    return {
        "baths": baths_to_tree(baths),
        "blocks": numbered(
            [{"flavors": np.array(own), "bath": baths.index(bath)} for own, bath in problem.baths]
        ),
        "levels": problem.levels,
        "interaction": problem.interaction,
        "beta": problem.beta,
        "orbital_axis": int(problem.orbital_axis),
        "flavor_axes": int(problem.flavor_axes),
        "options": _stored(options, _OPTIONS),
    }


def _by_role(records: Mapping[str, Any], names: Mapping[str, str]) -> Tree:
    return {key: _stored(records[role], names) for key, role in _ROLES.items() if role in records}


def _measured_to_tree(measured: Measured) -> Tree:
    tree = {"spectra": numbered([_stored(each, _SPECTRUM) for each in measured.spectra])}
    return tree | ({"density": _stored(measured.density, _DENSITY)} if measured.density else {})


def _restore_measured(tree: Tree) -> Measured:
    return Measured(
        DensitySums(**_attributes(tree["density"], _DENSITY)) if "density" in tree else None,
        [SpectrumSums(**_attributes(each, _SPECTRUM)) for each in _listed(tree["spectra"])],
    )


def _part_to_tree(part: Part) -> Tree:
    design = part.design
    return {
        "orbitals": np.array(part.orbitals),
        "n_samples": design.n_samples,
        "resolved": int(design.resolved),
        "every_pole": int(design.every_pole),
        "seconds": design.seconds,
        "missing_energy": design.missing_energy,
        "kept": np.array(part.frame.orbitals),
        "mirrored": part.frame.mirrored.astype(int),
        "rotation": part.frame.rotation,
        "phases": part.frame.phases,
        "plans": _by_role(design.plans, _PLAN),
        "ensembles": _by_role(part.ensembles, _ENSEMBLE),
        "measured": {
            key: _measured_to_tree(part.measured[role])
            for key, role in _ROLES.items()
            if role in part.measured
        },
    }


def run_to_tree(run: Run) -> Tree:
    rough = run.rough.parts if run.rough else []
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "inputs": inputs_to_tree(run.problem, run.options),
        "max_time": run.max_time,
        "parts": numbered([_part_to_tree(part) for part in run.parts]),
        "rough": {str(k): _part_to_tree(part) for k, part in enumerate(rough) if not part.exact},
    }


def _restore_problem(inputs: Tree) -> Problem:
    baths = [
        KINDS[state["kind"]]._restore({key: x for key, x in state.items() if key != "kind"})
        for state in _listed(inputs["baths"])
    ]
    return Problem(
        tuple(
            BathBlock(tuple(block["flavors"].tolist()), baths[block["bath"]])
            for block in _listed(inputs["blocks"])
        ),
        inputs["levels"],
        inputs["interaction"],
        float(inputs["beta"]),
        bool(inputs["orbital_axis"]),
        bool(inputs["flavor_axes"]),
    )


def _restore_part(problem: Problem, tree: Tree) -> Part:
    design = Design(
        plans={_ROLES[key]: Plan(**_attributes(x, _PLAN)) for key, x in tree["plans"].items()},
        n_samples=int(tree["n_samples"]),
        resolved=bool(tree["resolved"]),
        every_pole=bool(tree["every_pole"]),
        seconds=float(tree["seconds"]),
        missing_energy=float(tree["missing_energy"]),
    )
    orbitals = tree["orbitals"].tolist()
    ensembles = {
        _ROLES[key]: Ensemble(**_attributes(x, _ENSEMBLE)) for key, x in tree["ensembles"].items()
    }
    if ensembles.keys() != design.plans.keys() or "main" not in ensembles:
        raise KeyError("ensembles")
    frame = Frame(
        problem.restricted(orbitals),
        tree["kept"].tolist(),
        tree["mirrored"] > 0,
        tree["rotation"],
        tree["phases"],
    )
    part = Part(orbitals, frame, design, ensembles)
    part.measured.update({_ROLES[key]: _restore_measured(x) for key, x in tree["measured"].items()})
    return part


def require_known_format(name: Any, version: Any, source: str) -> None:
    if not isinstance(name, str) or name != FORMAT or not isinstance(version, int | np.integer):
        raise ValueError(f"{source} is not a triqs_ded result; give a file that Result.save wrote")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{source} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}; upgrade triqs_ded"
        )


def run_from_tree(tree: Tree, source: str) -> Run:
    require_known_format(tree.get("format"), tree.get("format_version"), source)
    try:
        tree = upgraded(tree)
        problem = _restore_problem(tree["inputs"])
        given = dict.fromkeys(_OPTIONS) | tree["inputs"]["options"]
        options = Options(**_attributes(given, _OPTIONS))
        parts = [_restore_part(problem, part) for part in _listed(tree["parts"])]
        if sorted(a for part in parts for a in part.orbitals) != list(range(problem.n_orbitals)):
            raise KeyError("parts")
        run = Run(problem, options, parts, max_time=float(tree["max_time"]))
        if tree["rough"]:
            rough = [
                part if part.exact else _restore_part(problem, tree["rough"][str(k)])
                for k, part in enumerate(parts)
            ]
            run.rough = Run(problem, options, rough)
    except (KeyError, TypeError, IndexError, AttributeError) as error:
        raise ValueError(
            f"{source} is damaged: an entry is missing or malformed ({error})"
        ) from error
    return run
