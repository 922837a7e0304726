"""From the spectrum of an operator to its susceptibility, and to its correlator in imaginary time.

A transition and its reverse count together. That needs no threshold between the Curie term and the
rest, and keeps the sum rule, however few states a sample lists.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._base.numerics import Array
from .._ensemble.measurement import SpectrumSums
from .._sampling.plan import Plan
from .joint import Replicas

_ELEMENTS_AT_ONCE = 1 << 18


@dataclass(frozen=True, eq=False)
class Lines:
    """The spectrum of ⟨{δX†(t), δX(0)}⟩ / 2."""

    energies: Array
    weights: Array
    """[replica, energy]."""
    beta: float
    lowest: float

    @property
    def static_kernel(self) -> Array:
        """What a line of weight 1 adds to χ(0), but for the infinite Curie term at T = 0."""
        gaps = np.where(self.energies == 0, np.inf, np.abs(self.energies))
        if self.beta == math.inf:
            return np.asarray(2 / gaps)
        return np.where(self.energies == 0, self.beta, 2 * np.tanh(self.beta * gaps / 2) / gaps)

    def _summed(
        self, points: Array, amounts: Array, kernel: Callable[[Array, Array], Array]
    ) -> Array:
        """[replica, point], with the kernel [energy, point] of some energies at some points."""
        used = np.flatnonzero(amounts.any(axis=0))
        step = max(1, _ELEMENTS_AT_ONCE // (len(used) or 1))
        energies, amounts = self.energies[used, None], amounts[:, used]
        chunks = np.split(points, range(step, len(points), step))
        return np.hstack([amounts @ kernel(energies, chunk) for chunk in chunks])

    def susceptibility(self, z: Array, least_curie: float) -> Array:
        """At T = 0, an elastic weight above `least_curie` makes χ(0) infinite."""
        static = self.weights * self.static_kernel
        values = self._summed(np.where(z == 0, 1j, z), static, lambda e, x: e**2 / (e**2 - x**2))
        elastic = self.weights[:, self.energies == 0].sum(axis=1)
        diverges = (elastic > least_curie) & (self.beta == math.inf)
        return np.where(z == 0, np.where(diverges, np.inf, static.sum(axis=1))[:, None], values)

    def broadened(self, z: Array, broadening: float) -> Array:
        """Each line of Im χ / ω becomes a Gaussian, which keeps χ(0) and the mean energy."""
        from scipy.special import wofz

        def kernel(energies: Array, x: Array) -> Array:
            width = math.sqrt(2) * broadening * np.hypot(energies, 2 * self.lowest)
            peaks = wofz((x - energies) / width) + wofz((x + energies) / width)
            return np.asarray(1 + 0.5j * math.sqrt(math.pi) * x * peaks / width)

        return self._summed(z, self.weights * self.static_kernel, kernel)

    def in_time(self, tau: Array) -> Array:
        """⟨δX†(τ) δX(0)⟩."""

        def kernel(energies: Array, t: Array) -> Array:
            gaps = np.abs(energies)
            if self.beta == math.inf:
                return np.asarray((1 + np.sign(energies)) * np.exp(-gaps * t))
            elapsed = np.where(energies > 0, t, self.beta - t)
            return np.asarray(2 * np.exp(-gaps * elapsed) / (1 + np.exp(-self.beta * gaps)))

        return self._summed(tau, self.weights, kernel)


def is_fermi_liquid(plan: Plan) -> bool:
    return not plan.exact and plan.constraint > 0


def lines_of(
    sums: SpectrumSums, of_adjoint: SpectrumSums, replicas: Replicas, plan: Plan, beta: float
) -> Lines:
    own, reverse = (replicas.mean(x.sums, x.weight) / 2 for x in (sums, of_adjoint))
    if plan.exact:
        energies, weights = np.r_[sums.energies, -of_adjoint.energies], np.c_[own, reverse]
    else:
        energies, weights = sums.energies, own + reverse[:, ::-1]
    lines = Lines(energies, weights, beta, sums.lowest)
    if beta < math.inf or is_fermi_liquid(plan):
        return lines
    # The errors of the energies, most of all those of a cut, split a degenerate level.
    degenerate = 1e-9 * plan.highest if plan.exact else (0.2 if plan.cut else 0.01) * sums.lowest
    return replace(lines, energies=np.where(np.abs(energies) < degenerate, 0.0, energies))
