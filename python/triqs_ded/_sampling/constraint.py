"""The particle-number constraint, which makes each sample a Fermi liquid."""

import math

import numpy as np

from .._base.numerics import Array

_NEGLIGIBLE = 1e-8


def fermi(energies: Array, beta: float) -> Array:
    return 1.0 * (energies < 0) if beta == math.inf else (1 - np.tanh(beta * energies / 2)) / 2


class FreeReference:
    """The non-interacting twins of a batch of models, with Σ₀ in place of the interaction."""

    def __init__(self, one_body: Array, clusters: list[list[int]], beta: float) -> None:
        """`one_body` includes Σ₀. `clusters` are the sets of modes that hopping joins."""
        levels = [np.linalg.eigvalsh(one_body[:, modes][:, :, modes]) for modes in clusters]
        self.filling = np.transpose([np.sum(each < 0, axis=-1) for each in levels])
        """The particles in each cluster of the ground state."""
        self._distribution = np.zeros((len(one_body), one_body.shape[-1] + 1))
        self._distribution[:, 0] = 1
        for f in fermi(np.hstack(levels), beta).T[..., None]:
            self._distribution = (1 - f) * self._distribution + f * np.roll(
                self._distribution, 1, axis=1
            )

    def wanted_particles(self, strength: float) -> Array:
        """The range of particle numbers outside which a sample has no weight."""
        possible = (self._distribution > _NEGLIGIBLE) | (strength < 1)
        last = possible.shape[1] - 1
        return np.asarray(
            np.c_[np.argmax(possible, axis=1), last - np.argmax(possible[:, ::-1], axis=1)]
        )

    def weights(self, particle_distribution: Array, strength: float) -> Array:
        """At T = 0 and full strength: 1 if N = N₀, else 0. The total spin plays no part, so a
        high-spin ground state is as good as any."""
        overlap = np.sqrt(particle_distribution * self._distribution).sum(axis=1)
        return np.asarray(1 - strength + strength * overlap)
