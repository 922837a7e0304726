"""The particle-number constraint, which makes each sample a Fermi liquid."""

import math

import numpy as np

from .._base.numerics import Array

_NEGLIGIBLE = 1e-8


class FreeReference:
    """The non-interacting twins of a batch of models, with Σ₀ in place of the interaction."""

    def __init__(self, one_body: Array, sigma0: Array, beta: float) -> None:
        h = one_body.copy()
        orbitals = np.arange(sigma0.shape[1])
        h[:, :, orbitals, orbitals] += sigma0
        levels = np.linalg.eigvalsh(h)
        self.filling = np.sum(levels < 0, axis=-1)
        """(N↑, N↓) of the ground state."""
        occupations = (
            1.0 * (levels < 0) if beta == math.inf else (1 - np.tanh(beta * levels / 2)) / 2
        )
        self._distribution = np.zeros((len(h), 2 * h.shape[-1] + 1))
        self._distribution[:, 0] = 1
        for f in occupations.reshape(len(h), -1).T[..., None]:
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
