"""Brings the tree of an earlier format version to the present one, a version at a time."""

from collections.abc import Callable

import numpy as np

from .._base.numerics import Tree

_ALWAYS_DENSE_SITES = 4
"""Release 1.0 diagonalized models up to this size in full."""


def _each(numbered: Tree, change: Callable[[Tree], Tree]) -> Tree:
    return {key: item | change(item) for key, item in numbered.items()}


def _to_version_2(tree: Tree) -> Tree:
    def part(old: Tree) -> Tree:
        plan, n = old["plans"]["0"], len(old["orbitals"])
        large = plan["n_sites"] > 1 and plan["n_sites"] * n > _ALWAYS_DENSE_SITES
        return {
            "mirrored": np.zeros((2, n), int),
            "sharpest": np.inf if plan["sampling"] == "exact" and large else 0.0,
            "plans": _each(old["plans"], lambda _: {"rule": 1}),
            "ensembles": _each(
                old["ensembles"],
                lambda sums: {"hartree_square": np.full(sums["hartree"].shape[:-1], np.nan)},
            ),
        }

    return tree | {"parts": _each(tree["parts"], part)}


_STEPS = [_to_version_2]


def upgraded(tree: Tree) -> Tree:
    for step in _STEPS[tree["format_version"] - 1 :]:
        tree = step(tree)
    return tree
