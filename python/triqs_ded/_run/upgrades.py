"""Brings the tree of an earlier format version to the present one, a version at a time."""

from collections.abc import Callable

import numpy as np

from .._base.numerics import Array, Tree
from .._problem.interaction import spin_orbital_tensor


def _each(numbered: Tree, change: Callable[[Tree], Tree]) -> Tree:
    return {key: item | change(item) for key, item in numbered.items()}


def _over_flavors(by_spin: Array) -> Array:
    """[..., spin, a, b] → [..., flavor, flavor]. A single spin stands for both."""
    n = by_spin.shape[-1]
    matrices = np.zeros((*by_spin.shape[:-3], 2 * n, 2 * n))
    matrices[..., :n, :n], matrices[..., n:, n:] = by_spin[..., 0, :, :], by_spin[..., -1, :, :]
    return matrices


def _to_version_2(tree: Tree) -> Tree:
    """Version 1 kept the spins apart, and the interaction as up-up, down-down and up-down parts."""

    def plan(old: Tree) -> Tree:
        return {
            "rule": 1,
            "cut": 0.0,
            "drawn_states": 0.0,
            "sigma0": np.diag(old["sigma0"].ravel()),
        }

    def sums(old: Tree) -> Tree:
        n_blocks, *shape, n_energies = old["spectrum"].shape
        hartree = _over_flavors(old["hartree"])
        return {
            "basis": _over_flavors(np.eye(np.prod(shape)).reshape(-1, *shape)),
            "residues": old["spectrum"].reshape(n_blocks, -1, n_energies),
            "hartree": hartree,
            "density": _over_flavors(old["density"]),
            "hartree_square": np.full(hartree.shape, np.nan),
            "unlisted": np.zeros(n_blocks),
        }

    def part(old: Tree) -> Tree:
        n = len(old["orbitals"])
        return {
            "kept": np.arange(n),
            "mirrored": np.zeros(2 * n, int),
            "rotation": np.eye(2 * n),
            "phases": np.ones(2 * n),
            "every_pole": 0,
            "seconds": 0.0,
            "plans": _each(old["plans"], plan),
            "ensembles": _each(old["ensembles"], sums),
        }

    old = tree["inputs"]
    n = old["levels"].shape[-1]
    up, down, tensor = slice(n), slice(n, None), np.zeros((2 * n,) * 4)
    tensor[up, up, up, up], tensor[down, down, down, down], opposite = old["interaction"]
    tensor[up, down, up, down] = 2 * opposite
    blocks = enumerate(old["bath_index"].ravel().tolist())
    inputs = old | {
        "blocks": {str(a): {"flavors": np.array([a]), "bath": bath} for a, bath in blocks},
        "levels": _over_flavors(old["levels"]),
        "interaction": spin_orbital_tensor("U", tensor, 0.0, n),
        "flavor_axes": 0,
    }
    return tree | {"inputs": inputs, "parts": _each(tree["parts"], part)}


def _to_version_3(tree: Tree) -> Tree:
    """Version 2 had no interaction energy and no second pass, and broadened all poles alike."""

    def plan(_: Tree) -> Tree:
        return {"gap": np.zeros(2), "fermi_liquid": 0.0, "smoothing": False, "quiet": False}

    def sums(old: Tree) -> Tree:
        n_blocks, n_elements, _ = old["residues"].shape
        return {
            "interaction_energy": np.full(n_blocks, np.nan),
            "lone_poles": np.zeros((n_blocks, n_elements, 2)),
        }

    def part(old: Tree) -> Tree:
        return {
            "plans": _each(old["plans"], plan),
            "ensembles": _each(old["ensembles"], sums),
            "measured": {},
        }

    return tree | {"parts": _each(tree["parts"], part)}


def _to_version_4(tree: Tree) -> Tree:
    """Version 3 had one set of samples for both axes."""

    added = {"twists": 0, "extrapolated": False, "search_cut": 0.0}

    def part(old: Tree) -> Tree:
        plans = _each(old["plans"], lambda plan: added | {"smoothing": plan["smoothing"] > 0})
        return {"plans": plans, "missing_energy": 0.0}

    return tree | {"parts": _each(tree["parts"], part), "rough": {}, "max_time": np.inf}


_STEPS = [_to_version_2, _to_version_3, _to_version_4]


def upgraded(tree: Tree) -> Tree:
    for step in _STEPS[tree["format_version"] - 1 :]:
        tree = step(tree)
    return tree
