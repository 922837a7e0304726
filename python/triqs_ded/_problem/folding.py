"""Folds orbitals without interaction, such as ligands, into the bath of the others."""

import math
from collections.abc import Callable

import numpy as np

from .._base.numerics import Array, connected_sets, hermitian_part, single_threaded_blas, submatrix
from .baths import Bath
from .baths.base import Levels
from .derived_baths import DerivedBath, matrix_levels
from .problem import BathBlock, Problem

_UNCOUPLED = 1e-12
"""A level whose coupling is below this share of the scale is no part of the bath."""
_DEGENERATE = 1e-13
"""Relative to the largest energy."""


def interacting_orbitals(problem: Problem) -> list[int]:
    interacts = problem.interaction.any(axis=(1, 2, 3)).reshape(2, -1).any(axis=0)
    return [int(a) for a in np.flatnonzero(interacts)]


def _folded_levels(problem: Problem, kept: list[int], free: list[int]) -> Levels | None:
    """Where all baths are discrete: the free flavors and the bath levels, diagonalized together."""
    h = problem.levels.astype(float if problem.is_real else complex)
    for flavors, bath in problem.baths:
        if flavors[0] not in kept + free:
            continue
        if (levels := matrix_levels(bath)) is None:
            return None
        modes = list(range(len(h), len(h) + len(levels.energies)))
        h = np.pad(h, (0, len(modes)))
        h[np.ix_(flavors, flavors)] += levels.constant
        h[modes, modes] = levels.energies
        h[np.ix_(flavors, modes)], h[np.ix_(modes, flavors)] = (
            levels.couplings.T,
            levels.couplings.conj(),
        )
    rest = free + list(range(problem.n_flavors, len(h)))
    energies, states = np.linalg.eigh(submatrix(h, rest))
    # Degenerate levels get one energy: only the sum of their residues has the problem's symmetry.
    is_first = np.diff(energies, prepend=-np.inf) > _DEGENERATE * np.abs(energies).max()
    energies = energies[is_first][np.cumsum(is_first) - 1]
    couplings = (submatrix(h, kept, rest) @ states).T
    coupled = np.linalg.norm(couplings, axis=1) > _UNCOUPLED * problem.scale
    return Levels(
        submatrix(h, kept) - submatrix(problem.levels, kept), energies[coupled], couplings[coupled]
    )


def _folded_bath(problem: Problem, kept: list[int], free: list[int]) -> Bath:
    def function(z: Array) -> Array:
        delta = problem.hybridization(z)
        h = problem.levels + delta
        inverse = z[..., None, None] * np.eye(len(free)) - submatrix(h, free)
        through = submatrix(h, kept, free) @ np.linalg.solve(inverse, submatrix(h, free, kept))
        return np.asarray(submatrix(delta, kept) + through)

    scale = max(problem.bath_scale, np.abs(submatrix(problem.levels, kept, free)).max())
    return DerivedBath(
        function, len(kept), scale, problem.is_real, _folded_levels(problem, kept, free)
    )


def folded(problem: Problem, orbitals: list[int]) -> Problem:
    """The problem of these orbitals alone; the others must have no interaction."""
    if len(orbitals) == problem.n_orbitals:
        return problem
    flavors, own_baths = problem.flavors_of(orbitals), dict(problem.baths)
    # Hopping between two kept flavors stays in the levels, and joins no baths.
    links = [x for x in problem.links if x in own_baths or not set(x) <= set(flavors)]
    blocks = []
    for members in connected_sets(problem.n_flavors, links):
        kept, free = ([a for a in members if (a in flavors) == side] for side in (True, False))
        if kept:
            bath = _folded_bath(problem, kept, free) if free else own_baths[tuple(kept)]
            blocks.append(BathBlock(tuple(map(flavors.index, kept)), bath))
    interaction = problem.interaction[np.ix_(*[flavors] * 4)]
    blocks.sort(key=lambda block: block.flavors)
    return Problem(tuple(blocks), submatrix(problem.levels, flavors), interaction, problem.beta)


def _fermi_points(beta: float, highest: float) -> tuple[Array, Array]:
    """Points z and weights with ⟨d† d⟩ = ½ + Σ weight Re G(z). At T > 0 they are the poles of a
    continued fraction for the Fermi function (Ozaki, Phys. Rev. B 75, 035123 (2007))."""
    count = 4 + 2 * math.sqrt(beta * highest)
    if count > 600:
        # The first Matsubara frequencies, and an integral for the rest.
        step, spacing = 0.3, 2 * np.pi / beta
        wn = spacing * (np.arange(200 if spacing else 0) + 0.5)
        y = highest * np.exp(np.arange(-25, 20, step))
        weights = np.r_[np.full(len(wn), spacing), step * y] / np.pi
        return 1j * np.r_[wn, spacing * len(wn) + y], weights
    from scipy.linalg import eigh_tridiagonal

    n = int(count)
    odd = 2 * np.arange(2 * n - 1) + 1
    with single_threaded_blas():
        values, vectors = eigh_tridiagonal(np.zeros(2 * n), 0.5 / np.sqrt(odd * (odd + 2)))
    return 1j / (beta * values[n:]), (vectors[0, n:] / values[n:]) ** 2 / (2 * beta)


def density_from_green(problem: Problem, sigma: Callable[[Array], Array]) -> Array:
    """⟨d†_a d_b⟩ of all flavors, from Σ(z)[..., z, a, b]."""
    z, weights = _fermi_points(problem.beta, 30 * problem.scale)
    green = hermitian_part(problem.green(z, sigma(z)))
    return np.asarray(np.eye(problem.n_flavors) / 2 + np.einsum("z,...zab->...ba", weights, green))
