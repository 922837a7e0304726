"""Transforms between imaginary time, Matsubara frequencies and Legendre coefficients."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import ive

from ..._base.numerics import Array, hermitian_part
from ..._problem.baths.hermitian import absorptive_part

# In units of the temperature. The poles are dense enough to stand for any spectrum between them.
_POLES = 2 * np.sinh(0.125 * (np.arange(-130, 130) + 0.5))
_NODES = np.pi * (2 * np.unique(np.r_[:24, np.geomspace(24, 2e7, 140).round()]) + 1)


def to_matsubara(values: Array, beta: float, count: int) -> Array:
    """F(iωₙ) for n < count, from F[τ, ...] on an even grid that includes both ends.

    The integral of a quintic spline needs no knowledge of the tail, and does not amplify noise.
    """
    n_steps = len(values) - 1
    steps, phase = np.arange(n_steps), np.pi * (2 * np.arange(count) + 1) / n_steps
    flat = values.reshape(len(values), -1)
    used = flat.any(axis=0)
    total = np.zeros((count, flat.shape[1]), complex)
    if used.any():
        spline = make_interp_spline(np.arange(len(values)), flat[:, used], k=5)
        half_step = np.exp(1j * np.pi * steps / n_steps)[:, None]
        nodes, weights = np.polynomial.legendre.leggauss(8)
        for offset, weight in zip((nodes + 1) / 2, weights / 2, strict=True):
            sums = np.fft.ifft(half_step * spline(steps + offset), axis=0)[:count]
            total[:, used] += beta * weight * np.exp(1j * phase * offset)[:, None] * sums
    return total.reshape(count, *values.shape[1:])


@lru_cache(maxsize=1)
def _time_kernel(fractions: bytes) -> Array:
    """[τ / β, pole]. Every iteration of a loop asks for the same."""
    exponents = np.outer(np.frombuffer(fractions), _POLES) + np.logaddexp(0, -_POLES)
    # Subnormal numbers are slow.
    return np.asarray(-np.exp(-np.minimum(exponents, 200)))


class PoleExpansion:
    """A matrix function with F(∞) = 0, as a sum over fixed real poles with Hermitian residues."""

    def __init__(self, function: Callable[[Array], Array], beta: float) -> None:
        """`function` takes Matsubara frequencies z and returns F[z, ..., a, b]."""
        z = 1j * _NODES
        values = function(z / beta)
        # Fitting z F(z) holds the tail, which sets the jump at τ = 0, as tightly as the rest.
        kernel = z[:, None] / (z[:, None] - _POLES)
        target = (z / beta * values.T).T
        parts = np.r_[hermitian_part(target), absorptive_part(target)].reshape(2 * len(z), -1)
        self._beta, self._shape = beta, values.shape[1:]
        columns = np.ascontiguousarray(parts).view(float)
        self._weights = np.linalg.lstsq(np.r_[kernel.real, kernel.imag], columns, rcond=1e-13)[0]

    def _sum(self, kernel: Array) -> Array:
        return np.asarray((kernel @ self._weights).view(complex).reshape(-1, *self._shape))

    def in_time(self, tau: Array) -> Array:
        return self._sum(_time_kernel((tau / self._beta).tobytes()))

    def legendre(self, count: int) -> Array:
        """F_l = √(2l + 1) ∫ dτ P_l(2τ/β − 1) F(τ), as TRIQS defines it."""
        order, half = np.arange(count)[:, None], np.abs(_POLES) / 2
        bessel = np.sqrt(np.pi / (2 * half)) * ive(order + 0.5, half) / (1 + np.exp(-2 * half))
        return self._sum(
            -self._beta * np.sqrt(2 * order + 1) * (-np.sign(_POLES)) ** order * bessel
        )
