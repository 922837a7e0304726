"""Finds the symmetries of a problem, which the result then keeps exactly."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from .._base.checks import ROUNDING
from .._base.numerics import Array, connected_sets
from .channels import Channels, channel_permutations, find_channels, generic_matrix
from .interaction import exchange_spins, hartree_fock, joined_spins
from .problem import Problem

_MOST_PERMUTED = 5


def nearly_equal(problem: Problem) -> float:
    """Sampling treats orbitals that differ by less than this energy as equal. It lies above the
    rounding of a Wannier file, and far below the error of an ensemble. A huge U or a distant level
    must not hide a small crystal field, so the bath and the temperature bound it."""
    size = min(np.abs(problem.levels).max(), 20 * problem.bath_scale) + problem.bath_scale
    thermal = 1e-2 / problem.beta or np.inf
    return float(min(1e-5 * size, thermal))


@dataclass(frozen=True, eq=False)
class Symmetry:
    equal_spins: bool
    particle_hole: bool
    operations: Array
    """The signed permutation matrices of the orbitals that leave the problem unchanged."""
    channels: Channels
    permutations: list[list[int]]
    """Of the flavors, which list all up spins first."""

    @property
    def representatives(self) -> list[int]:
        """For each orbital, the first one that is equivalent to it."""
        return [int(a) for a in self.operations.any(axis=0).argmax(axis=1)]

    @property
    def n_spins(self) -> int:
        """How many spins must be computed."""
        return 1 if self.equal_spins else 2


def find_symmetry(problem: Problem, *, tolerant: bool) -> Symmetry:
    """If `tolerant`, orbitals that are nearly equal count as equal."""
    n = problem.n_orbitals
    y = problem.scale * np.geomspace(1e-8, 10, 37)
    delta = problem.hybridization(1j * y)
    # A huge U must not hide a small field.
    one_body = np.abs(problem.levels).max() + problem.bath_scale

    def same(a: Array, b: Array) -> bool:
        size = one_body + np.abs(a) + 1e-5 * problem.scale
        return bool(np.all(np.abs(a - b) <= 10 * ROUNDING * size))

    # A constant in Δ is part of the level.
    shifted = delta + np.diagonal(problem.levels, axis1=1, axis2=2)[..., None]
    hopping = problem.levels * (1 - np.eye(n))
    equal_spins = (
        same(shifted[0], shifted[1])
        and same(hopping[0], hopping[1])
        and same(problem.interaction, exchange_spins(problem.interaction))
    )
    half_filled = hartree_fock(problem.interaction, np.full((2, n), 0.5))
    particle_hole = same(
        shifted, 1j * shifted.imag - np.einsum("saa->sa", half_filled)[..., None]
    ) and same(hopping, -half_filled * (1 - np.eye(n)))

    def alike(a: Array, b: Array) -> bool:
        allowed = nearly_equal(problem)
        return same(a, b) or (tolerant and bool(np.all(np.abs(a - b) <= allowed)))

    if tolerant:
        # Below the temperature, the fits of nearly equal tables may drift apart.
        shifted = shifted[..., y >= problem.first_matsubara]
    operations = [np.eye(n)]
    orders = itertools.permutations(range(n)) if 1 < n <= _MOST_PERMUTED else ()
    for order in map(list, orders):
        if not alike(shifted[:, order], shifted):
            continue
        moved_hopping = hopping[np.ix_([0, 1], order, order)]
        moved_interaction = problem.interaction[np.ix_([0, 1, 2], *[order] * 4)]
        for rest in itertools.product([1.0, -1.0], repeat=n - 1):
            signs = np.array([1.0, *rest])
            pairs = np.outer(signs, signs)
            trivial = order == sorted(order) and min(rest) > 0
            if (
                not trivial
                and alike(moved_hopping * pairs, hopping)
                and alike(moved_interaction * np.multiply.outer(pairs, pairs), problem.interaction)
            ):
                operations.append(signs[:, None] * np.eye(n)[order])
    if tolerant and not _is_group(operations):
        return find_symmetry(problem, tolerant=False)

    # Orbitals with the same level and bath get the same arbitrary number.
    rows = shifted.reshape(2 * n, -1)
    equal_rows = [
        (a, b)
        for a, b in itertools.combinations(range(2 * n), 2)
        if (alike if a // n == b // n or equal_spins else same)(rows[a], rows[b])
    ]
    numbers = np.zeros(2 * n)
    for k, members in enumerate(connected_sets(2 * n, equal_rows)):
        numbers[members] = np.sqrt(k + 2)
    local = block_diag(hopping[0], hopping[0 if equal_spins else 1]) / problem.scale
    interaction = problem.interaction
    if equal_spins:
        interaction = (interaction + exchange_spins(interaction)) / 2
    channels = find_channels(generic_matrix([np.diag(numbers), local], joined_spins(interaction)))
    spins = [np.eye(2), 1 - np.eye(2)][: 1 + equal_spins]
    moves = [np.kron(spin, operation) for spin in spins for operation in operations]
    permutations = channel_permutations(moves, channels)
    return Symmetry(equal_spins, particle_hole, np.array(operations), channels, permutations)


def _is_group(operations: list[Array]) -> bool:
    """Orbitals can be nearly equal in pairs, and yet not all together."""
    orders = {tuple(np.abs(matrix).argmax(axis=1)) for matrix in operations}
    return all(tuple(np.take(a, b)) in orders for a in orders for b in orders)
