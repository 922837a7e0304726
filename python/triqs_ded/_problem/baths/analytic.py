"""Baths given by a formula."""

import math

import numpy as np

from ..._base.checks import positive_number
from ..._base.numerics import Array, Tree
from .base import Bath


class FlatBand(Bath):
    """Im Δ(ω) = −gamma for |ω| < half_bandwidth."""

    def __init__(self, gamma: float, half_bandwidth: float = math.inf) -> None:
        self.gamma = positive_number("gamma", gamma)
        self.half_bandwidth = positive_number("half_bandwidth", half_bandwidth, allow_infinity=True)

    def _evaluate(self, z: Array) -> Array:
        if self.half_bandwidth == math.inf:
            return np.full(z.shape, -1j * self.gamma)
        return np.asarray(2 * self.gamma / np.pi * np.arctanh(self.half_bandwidth / z))

    @property
    def _scale(self) -> float:
        return self.gamma

    def _state(self) -> Tree:
        return {"gamma": self.gamma, "half_bandwidth": self.half_bandwidth}

    def __repr__(self) -> str:
        return f"FlatBand(gamma={self.gamma:g}, half_bandwidth={self.half_bandwidth:g})"


class Semicircle(Bath):
    """Δ = coupling² g, where g is the Green's function of a normalized semicircular band."""

    def __init__(self, half_bandwidth: float = 1.0, coupling: float = 0.5) -> None:
        self.half_bandwidth = positive_number("half_bandwidth", half_bandwidth)
        self.coupling = positive_number("coupling", coupling)

    def _evaluate(self, z: Array) -> Array:
        root = np.sqrt(z - self.half_bandwidth) * np.sqrt(z + self.half_bandwidth)
        return np.asarray(2 * self.coupling**2 / (z + root))

    @property
    def _scale(self) -> float:
        return self.coupling

    def _state(self) -> Tree:
        return {"half_bandwidth": self.half_bandwidth, "coupling": self.coupling}

    def __repr__(self) -> str:
        return f"Semicircle(half_bandwidth={self.half_bandwidth:g}, coupling={self.coupling:g})"
