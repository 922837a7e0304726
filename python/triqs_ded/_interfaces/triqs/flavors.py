"""Orders spin-orbitals whose names do not tell their spin, from the Hamiltonian and the bath.

The solver pairs flavor a with n + a as one orbital, and is fastest if each half conserves its
particle number. So the halves are conserved sets where there are such, and the partners are those
that repel each other most. An order lists the spin-orbital of each flavor.
"""

from itertools import combinations

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..._base.numerics import Array, connected_sets
from .table import Yardstick

DUMMY = -1
"""A flavor without bath or interaction, which fills the shorter half."""
_MOST_DUMMIES = 2
"""More would find more conserved halves, and enlarge their space by more than that saves."""
_MOST_SETS = 14
"""Every way to share so many uncoupled sets between the halves is tried: a whole f shell."""
_REPULSION_STEP = 10_000
"""Of the affinity, for a millionth of the largest repulsion. Likeness only breaks ties."""


def _links(yardstick: Yardstick, potential: Array, threshold: float) -> list[tuple[int, int]]:
    values = yardstick.table.values + potential
    return [
        (a, b)
        for a, b in combinations(range(len(potential)), 2)
        if not yardstick.is_negligible(values[:, [a, b], [b, a]], threshold)
    ]


def _affinity(yardstick: Yardstick, interaction: Array) -> Array:
    """Whole numbers [a, b] that say how well two spin-orbitals form an orbital."""
    repulsion = np.abs(np.einsum("abab->ab", interaction))
    steps = np.rint(1e6 * repulsion / (repulsion.max() or 1.0)).astype(int)
    interacts = np.array([row.any() for row in interaction])
    rows = np.einsum("waa->aw", yardstick.table.values)
    alike = np.array([[yardstick.is_negligible(x - y, 0.0) for x in rows] for y in rows])
    return np.asarray(_REPULSION_STEP * steps + 100 * (interacts[:, None] == interacts) + alike)


def _conserved_halves(links: list[tuple[int, int]], interaction: Array) -> Array:
    """[choice, spin-orbital]: whether it is in the second half, which never has the first one."""
    size = len(interaction)
    sets = connected_sets(size, links)
    if len(sets) > _MOST_SETS:
        return np.zeros((0, size), bool)
    members = np.array([np.isin(range(size), own) for own in sets[::-1]], int)
    choices = (np.arange(1, 2 ** (len(sets) - 1))[:, None] >> np.arange(len(sets)) & 1) @ members
    changes = np.tensordot(np.eye(size)[np.argwhere(interaction)], [1, 1, -1, -1], (1, 0))
    violation = np.sum(choices @ (changes.T @ changes) * choices, axis=1)
    is_even_enough = np.abs(size - 2 * choices.sum(axis=1)) <= _MOST_DUMMIES
    return np.asarray(choices[(violation == 0) & is_even_enough] == 1)


def _as_order(pairs: list[tuple[int, int]]) -> Array:
    return np.array(sorted(pairs, key=lambda pair: min(set(pair) - {DUMMY}))).T.ravel()


def _paired_across(is_down: Array, affinity: Array) -> Array:
    up, down = np.flatnonzero(~is_down), np.flatnonzero(is_down)
    rows, columns = linear_sum_assignment(affinity[np.ix_(up, down)], maximize=True)
    pairs = list(zip(up[rows], down[columns], strict=True))
    pairs += [(a, DUMMY) for a in np.delete(up, rows)]
    return _as_order(pairs + [(DUMMY, b) for b in np.delete(down, columns)])


def _paired_freely(affinity: Array) -> Array:
    left, pairs = list(range(len(affinity))), []
    while len(left) > 1:
        pairs.append(max(combinations(left, 2), key=lambda pair: affinity[pair]))
        left = [a for a in left if a not in pairs[-1]]
    return _as_order(pairs + [(a, DUMMY) for a in left])


def find_order(
    yardstick: Yardstick, potential: Array, interaction: Array, threshold: float, *, assumed: bool
) -> Array:
    """With `assumed`, custom says that all up spins come first; only evidence overrules that."""
    size = len(potential)
    interaction = np.where(np.abs(interaction) > yardstick.tiny, interaction, 0)
    affinity = _affinity(yardstick, interaction)
    given = np.arange(size)
    given_down = given >= size / 2

    def score(order: Array) -> int:
        pairs = order.reshape(2, -1)
        return int(affinity[tuple(pairs[:, (pairs != DUMMY).all(axis=0)])].sum())

    def merit(is_down: Array) -> tuple[int, int, int]:
        order = _paired_across(is_down, affinity)
        return -len(order), score(order), int(np.sum(is_down == given_down))

    # Halves that do not repel each other are separate problems rather than two spins.
    least = _REPULSION_STEP if affinity.max() >= _REPULSION_STEP else 0
    halves = [
        is_down
        for is_down in _conserved_halves(_links(yardstick, potential, threshold), interaction)
        if affinity[np.ix_(~is_down, is_down)].max() >= least
    ]
    if halves:
        best = max(halves, key=merit)
        found = _paired_across(best, affinity)
        if assumed and np.array_equal(best, given_down):
            return given
        assumed = assumed and any(np.array_equal(is_down, given_down) for is_down in halves)
    else:
        found = _paired_freely(affinity)
    if assumed and score(given) // _REPULSION_STEP >= score(found) // _REPULSION_STEP:
        return given
    return found
