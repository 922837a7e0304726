"""Turns attraction into repulsion, by exchanging particles and holes in some flavors.

Attraction makes a doublet of charges, such as empty and doubly occupied. A sample's random
asymmetry between particles and holes would freeze it, as a field freezes a spin. In the partner
problem that doublet is a spin or an orbital moment, which shared random numbers leave free.
"""

import itertools
from dataclasses import replace

import numpy as np

from .._base.numerics import Array, connected_sets
from .baths import Bath
from .baths.base import Levels
from .derived_baths import DerivedBath, matrix_levels
from .interaction import hartree_fock
from .problem import BathBlock, Problem, as_matrices

_MOST_SETS = 14
"""Of flavors whose number is conserved. All their combinations are tried."""


class MirroredBath(DerivedBath):
    """−Δ(−z)ᵀ: the bath that holes see."""

    def __init__(self, original: Bath) -> None:
        if (levels := matrix_levels(original)) is not None:
            constant, energies, couplings = levels
            levels = Levels(-np.conj(constant), -energies[::-1], couplings[::-1].conj())
        super().__init__(
            lambda z: -as_matrices(original, -z.conj()).conj(),
            original._size or 1,
            original._scale,
            original._is_real,
            levels,
        )


def vacuum_potential(problem: Problem, mirrored: Array) -> Array:
    """The Σ of the partner's vacuum, in which the mirrored flavors are full."""
    return hartree_fock(problem.interaction, np.diag(1.0 * mirrored))


def mirror(matrices: Array, mirrored: Array) -> Array:
    """Negates and transposes the block of the mirrored flavors, which nothing joins to the rest."""
    return np.where(mirrored[:, None], -matrices.swapaxes(-1, -2), matrices)


def partner(problem: Problem, mirrored: Array) -> Problem:
    if not mirrored.any():
        return problem
    images = {bath: MirroredBath(bath) for _, bath in problem.baths}
    baths = tuple(
        BathBlock(flavors, images[bath] if mirrored[flavors[0]] else bath)
        for flavors, bath in problem.baths
    )
    given, v = problem.interaction, np.zeros_like(problem.interaction)
    kept, holes = np.flatnonzero(~mirrored), np.flatnonzero(mirrored)
    v[np.ix_(*[kept] * 4)] = given[np.ix_(*[kept] * 4)]
    v[np.ix_(*[holes] * 4)] = given[np.ix_(*[holes] * 4)].conj()
    mixed = -given[np.ix_(kept, holes, kept, holes)].transpose(0, 3, 2, 1)
    v[np.ix_(kept, holes, kept, holes)] = mixed
    v[np.ix_(holes, kept, holes, kept)] = mixed.transpose(1, 0, 3, 2)
    v[np.ix_(kept, holes, holes, kept)] = -mixed.transpose(0, 1, 3, 2)
    v[np.ix_(holes, kept, kept, holes)] = -mixed.transpose(1, 0, 2, 3)
    levels = mirror(problem.levels + vacuum_potential(problem, mirrored), mirrored)
    return replace(problem, baths=baths, levels=levels, interaction=v)


def most_repulsive_mirror(problem: Problem) -> Array:
    """Which flavors to mirror. A set whose particle number is conserved can be, and that reverses
    its interaction with the rest."""
    n = problem.n_flavors
    densities = np.einsum("abab->ab", problem.interaction).real
    if densities.min() >= 0:
        return np.zeros(n, bool)
    links = list(problem.links)
    for a, b, c, d in np.argwhere(problem.interaction).tolist():
        if a < b and c < d:
            links += [(a, d), (b, c)] if a == d or b == c else [(a, c), (b, d)]
    members = np.array([np.isin(np.arange(n), each) for each in connected_sets(n, links)])
    members = members[1:_MOST_SETS]
    chosen = np.array(list(itertools.product([0, 1], repeat=len(members))))
    # The down spins come second, so that they win a tie with any other choice but none.
    downs = (np.arange(n) >= n // 2) * problem.conserves_spin
    candidates = np.r_[[np.zeros(n), downs], chosen @ members]
    signs = 1 - 2 * candidates
    repulsion = np.einsum("ka,ab,kb->k", signs, densities, signs)
    best = np.argmax(repulsion >= repulsion.max() - 1e-9 * np.abs(densities).sum())
    return np.asarray(candidates[best] > 0)
