"""The energy scales that a problem shows before anything is diagonalized."""

from dataclasses import dataclass

import numpy as np

from .._base.numerics import Array
from .baths import Bath
from .interaction import hartree_fock
from .problem import Problem


@dataclass(frozen=True, eq=False)
class Scales:
    hartree: Array
    """The restricted Hartree-Fock Σ[spin, orbital]."""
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
    delta = problem.hybridization(1j * y)
    levels = np.diagonal(problem.levels, axis1=1, axis2=2)
    inverse = 1j * (y + problem.first_matsubara / 2) - levels[..., None] - delta
    occupations = np.full(levels.shape, 0.5)
    for iteration in range(40):
        hartree = np.einsum("saa->sa", hartree_fock(problem.interaction, occupations))
        # One field for both spins: a broken symmetry would be an artefact of the approximation.
        green = 1 / (inverse - hartree.mean(axis=0)[:, None])
        occupations += (0.5 + step / np.pi * green.real @ y - occupations) / (2 + iteration)
    width = float(np.max(y * np.tanh(-delta.imag / y)))
    shift = delta[..., np.searchsorted(y, problem.scale)].real
    offsets = np.abs(levels + shift + hartree) + np.abs(
        problem.levels * (1 - np.eye(problem.n_orbitals))
    ).sum(-1)
    excitation = float(offsets.max() + problem.interaction_scale / 2)
    return Scales(hartree, occupations.mean(axis=0), width, max(excitation, 1e-3 * problem.scale))


def continuum(bath: Bath, z: Array) -> Array:
    """How much the bath looks like a continuum from z: 1 inside a flat band, 0 in a gap or far
    outside the band. It is the defect in the Schwarz-Pick inequality, which one pole saturates."""
    step = 0.02
    here, above = bath(np.array([z, z + 1j * step * z.imag]))
    distance = np.abs(here - above.conj())
    contraction = np.abs(here - above) / np.where(distance > 0, distance, 1) * (2 + step) / step
    return np.where(distance > 0, np.clip(1 - contraction**2, 0, 1), 0.0)
