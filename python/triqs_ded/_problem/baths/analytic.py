"""Baths given by a formula."""

import math
from typing import Any

import numpy as np

from ..._base.checks import positive_number, real_array
from ..._base.numerics import Array, Tree
from .base import Bath, Levels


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


class DiscreteBath(Bath):
    """Δ(z) = Σ couplings² / (z − energies). Two empty lists give an isolated atom."""

    _levels: Levels

    def __init__(self, energies: Any, couplings: Any) -> None:
        self.energies = np.atleast_1d(real_array("energies", energies))
        self.couplings = np.atleast_1d(real_array("couplings", couplings))
        if self.energies.ndim != 1 or self.energies.shape != self.couplings.shape:
            raise ValueError(
                f"energies has the shape {self.energies.shape} and couplings "
                f"{self.couplings.shape}; give two lists of equal length"
            )
        distinct, which = np.unique(self.energies, return_inverse=True)
        weights = np.bincount(which, self.couplings**2, len(distinct))
        self._levels = Levels(0.0, distinct[weights > 0], np.sqrt(weights[weights > 0]))

    def _evaluate(self, z: Array) -> Array:
        return self._levels(z)

    @property
    def _scale(self) -> float:
        return self._levels.scale

    def _state(self) -> Tree:
        return {"energies": self.energies, "couplings": self.couplings}

    def __repr__(self) -> str:
        return f"DiscreteBath({len(self.energies)} levels)"
