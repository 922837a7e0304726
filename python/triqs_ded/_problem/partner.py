"""Turns attraction into repulsion, by exchanging particles and holes in some spin-orbitals.

Attraction makes a doublet of charges, such as empty and doubly occupied. A sample's random
asymmetry between particles and holes would freeze it, as a field freezes a spin. In the partner
problem that doublet is a spin or an orbital moment, which shared random numbers leave free.
"""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._base.numerics import Array, Tree, connected_sets
from .baths import Bath
from .baths.base import Levels
from .interaction import hartree_fock, joined_spins, tensors_by_spin
from .problem import Problem

_MOST_SETS = 14
"""Of spin-orbitals whose number is conserved. All their combinations are tried."""


class MirroredBath(Bath):
    """−Δ(−z): the bath that holes see."""

    def __init__(self, original: Bath) -> None:
        self._original = original
        if (levels := original._levels) is not None:
            self._levels = Levels(-levels.constant, -levels.energies[::-1], levels.couplings[::-1])

    def _evaluate(self, z: Array) -> Array:
        return np.asarray(-self._original(-z.conj()).conj())

    @property
    def _scale(self) -> float:
        return self._original._scale

    def _state(self) -> Tree:
        raise TypeError("a file holds the original bath, not its mirror image")


@dataclass(frozen=True, eq=False)
class Partner:
    original: Problem
    mirrored: Array
    """[spin, orbital]: where d and d† change places."""

    @cached_property
    def potential(self) -> Array:
        """Σ[spin, a, b] of the partner's vacuum, in which the mirrored spin-orbitals are full."""
        return hartree_fock(self.original.interaction, 1.0 * self.mirrored)

    @property
    def signs(self) -> Array:
        return np.where(self.mirrored, -1.0, 1.0)

    @cached_property
    def problem(self) -> Problem:
        if not self.mirrored.any():
            return self.original
        original, holes = self.original, self.mirrored.ravel()
        images = {bath: MirroredBath(bath) for row in original.baths for bath in row}
        baths = tuple(
            tuple(images[bath] if flag else bath for bath, flag in zip(*row, strict=True))
            for row in zip(original.baths, self.mirrored, strict=True)
        )
        given, full = joined_spins(original.interaction), np.zeros((len(holes),) * 4)
        kept, flipped = np.flatnonzero(~holes), np.flatnonzero(holes)
        for same in (np.ix_(*[kept] * 4), np.ix_(*[flipped] * 4)):
            full[same] = given[same]
        mixed = -given[np.ix_(kept, flipped, kept, flipped)].transpose(0, 3, 2, 1)
        full[np.ix_(kept, flipped, kept, flipped)] = mixed
        full[np.ix_(flipped, kept, flipped, kept)] = mixed.transpose(1, 0, 3, 2)
        full[np.ix_(kept, flipped, flipped, kept)] = -mixed.transpose(0, 1, 3, 2)
        full[np.ix_(flipped, kept, kept, flipped)] = -mixed.transpose(1, 0, 2, 3)
        levels = self.signs[..., None] * (original.levels + self.potential)
        return replace(original, baths=baths, levels=levels, interaction=tensors_by_spin(full))

    def static_sigma(self, original: Array) -> Array:
        """The partner's value of a diagonal Σ[spin, orbital]."""
        return np.asarray(self.signs * (original - np.einsum("saa->sa", self.potential)))


def unchanged(problem: Problem) -> Partner:
    return Partner(problem, np.zeros((2, problem.n_orbitals), bool))


def most_repulsive_partner(problem: Problem) -> Partner:
    """Mirroring a set whose particle number is conserved reverses its interaction with the rest."""
    n, full = problem.n_orbitals, joined_spins(problem.interaction)
    densities = np.einsum("abab->ab", full)
    if densities.min() >= 0:
        return unchanged(problem)
    links = [(s * n + a, s * n + b) for s in range(2) for a, b in problem.links]
    for a, b, c, d in np.argwhere(full).tolist():
        # Of the two ways to pair creators with annihilators, this takes one that keeps the spins.
        if {a, b} != {c, d} and a // n == c // n and a != d and b != c:
            links += [(a, c), (b, d)]
    sets = connected_sets(2 * n, links)
    if len(sets) > _MOST_SETS:
        sets = [list(range(n)), list(range(n, 2 * n))]
    members = np.array([np.isin(np.arange(2 * n), each) for each in sets])
    chosen = np.array(list(itertools.product([0, 1], repeat=len(sets) - 1)))
    # The down spins come second, so that they win a tie with any other choice but none.
    candidates = np.r_[[np.zeros(2 * n), np.arange(2 * n) // n], chosen @ members[1:]]
    signs = 1 - 2 * candidates
    repulsion = np.einsum("ka,ab,kb->k", signs, densities, signs)
    best = np.argmax(repulsion >= repulsion.max() - 1e-9 * np.abs(densities).sum())
    return Partner(problem, candidates[best].reshape(2, n) > 0)
