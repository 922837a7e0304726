"""Brings the tree of an earlier format version to the present one, a version at a time."""

from collections.abc import Callable

import numpy as np

from .._base.numerics import Tree


def _each(numbered: Tree, change: Callable[[Tree], Tree]) -> Tree:
    return {key: item | change(item) for key, item in numbered.items()}


def _to_version_2(tree: Tree) -> Tree:
    def sums(old: Tree) -> Tree:
        unknown = np.full(old["hartree"].shape[:-1], np.nan)
        return {"hartree_square": unknown, "unlisted": np.zeros_like(old["weight"])}

    def part(old: Tree) -> Tree:
        return {
            "mirrored": np.zeros((2, len(old["orbitals"])), int),
            "every_pole": 0,
            "seconds": 0.0,
            "plans": _each(
                old["plans"],
                lambda _: {"rule": 1, "widest": np.inf, "cut": 0.0, "drawn_states": 0.0},
            ),
            "ensembles": _each(old["ensembles"], sums),
        }

    return tree | {"parts": _each(tree["parts"], part)}


_STEPS = [_to_version_2]


def upgraded(tree: Tree) -> Tree:
    for step in _STEPS[tree["format_version"] - 1 :]:
        tree = step(tree)
    return tree
