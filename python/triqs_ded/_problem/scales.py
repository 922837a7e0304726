"""The energy scales that a problem shows before anything is diagonalized."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._base.numerics import Array, diagonal
from .problem import Problem

_FAINTEST_METAL, _FAINTEST_BAND = 3e-3, 2e-2
"""Of the largest density: at the Fermi level, and at the edges of a gap. With less, the ripples of
a fit would close the gap."""


@dataclass(frozen=True, eq=False)
class Scales:
    hartree: Array
    """The restricted Hartree-Fock Σ of each flavor."""
    occupations: Array
    """Its filling of each orbital, from 0 to 1."""
    width: float
    """The largest width that its bath gives a level."""
    excitation: float
    """How far the Hubbard bands lie from the Fermi level."""

    @property
    def highest(self) -> float:
        """The bath matters little beyond this energy."""
        return 3 * (self.excitation + 2 * self.width)


def find_scales(problem: Problem) -> Scales:
    step = 0.25
    y = problem.scale * np.exp(np.arange(-12, 9, step))
    delta, levels = diagonal(problem.hybridization(1j * y)).T, diagonal(problem.levels).real
    inverse = 1j * (y + problem.first_matsubara / 2) - levels[:, None] - delta
    occupations = np.full(levels.shape, 0.5)
    densities = np.einsum("abab->ab", problem.interaction).real
    for iteration in range(40):
        hartree = densities @ occupations
        # One field for both spins: a broken symmetry would be an artefact of the approximation.
        green = 1 / (inverse - np.tile(hartree.reshape(2, -1).mean(axis=0), 2)[:, None])
        occupations += (0.5 + step / np.pi * green.real @ y - occupations) / (2 + iteration)
    width = float(np.max(y * np.tanh(-delta.imag / y)))
    shift = delta[:, np.searchsorted(y, problem.scale)].real
    hopping = np.abs(problem.levels - np.diag(levels)).sum(axis=1)
    excitation = float(
        np.max(np.abs(levels + shift + hartree) + hopping) + problem.interaction_scale / 2
    )
    filling = occupations.reshape(2, -1).mean(axis=0)
    return Scales(hartree, filling, width, max(excitation, 1e-3 * problem.scale))


def continuum(bath: Callable[[Array], Array], z: Array) -> Array:
    """How much the bath looks like a continuum from z: 1 inside a flat band, 0 in a gap or far
    outside the band. It is the defect in the Schwarz-Pick inequality, which one pole saturates."""
    step = 0.02
    here, above = bath(np.array([z, z + 1j * step * z.imag]))
    distance = np.abs(here - above.conj())
    contraction = np.abs(here - above) / np.where(distance > 0, distance, 1) * (2 + step) / step
    return np.where(distance > 0, np.clip(1 - contraction**2, 0, 1), 0.0)


def _damping_line(problem: Problem, highest: float) -> tuple[Array, Array]:
    """Distances from the Fermi level, and −Im tr Δ [side, distance] there."""
    distances = highest * np.geomspace(1e-6, 2, 300)
    line = np.outer([-1, 1], distances) + 1e-4j * distances
    return distances, -diagonal(problem.hybridization(line)).imag.sum(axis=-1)


def _is_empty_at_zero(problem: Problem, highest: float, damping: Array) -> bool:
    # A tall, narrow resonance must not make a metal look faint.
    width = problem.widths(np.full(problem.n_flavors, highest / 8)).sum()
    return bool(damping[:, 0].max() < _FAINTEST_METAL * min(damping.max(), 5 * width))


def has_empty_gap(problem: Problem, highest: float) -> bool:
    return _is_empty_at_zero(problem, highest, _damping_line(problem, highest)[1])


def find_gap(problem: Problem, highest: float) -> Array:
    """The nearest energies on both sides at which the baths have bands; zeros for a metal. The gap
    may hold a faint weight if the temperature hides it, as in a loop that has not converged."""
    distances, damping = _damping_line(problem, highest)
    filled = damping > _FAINTEST_BAND * damping.max()
    hidden = damping[:, 0].max() < problem.first_matsubara / 10 and not filled[:, 0].any()
    is_gapped = hidden or _is_empty_at_zero(problem, highest, damping)
    if not is_gapped or any(bath._levels for _, bath in problem.baths):
        return np.zeros(2)
    # A side without any band is as wide as the range that matters.
    first = np.where(filled.any(axis=1), filled.argmax(axis=1), len(distances) - 20)
    return np.asarray(distances[first] * [-1, 1])
