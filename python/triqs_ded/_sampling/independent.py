"""The published sampling: poles of equal weight, drawn independently from the density of G₀."""

import numpy as np

from .._base.numerics import Array
from .._problem.baths import Bath

_FARTHEST = 1e3
"""In units of the highest scale. A pole beyond it is moved in, which changes G₀ by 1e-3 at most."""


class PoleDistribution:
    """The density of G₀ = 1 / (z − level − Δ) within a window, bound states included."""

    def __init__(
        self, bath: Bath, level: float, window: Array, lowest: float, highest: float
    ) -> None:
        self._reach = _FARTHEST * highest
        self._width = max(float(-bath(np.array([1j * lowest]))[0].imag), 1e-2 * highest)
        self._centre = level
        ends = np.arctan(
            (np.clip(window, -1e3 * self._reach, 1e3 * self._reach) - level) / self._width
        )
        near_zero = np.geomspace(lowest, highest, 100)
        angles = np.r_[
            np.linspace(ends[0], ends[1], 600),
            np.arctan((np.r_[-near_zero, 0, near_zero] - level) / self._width),
        ]
        self._angles = np.unique(np.clip(angles, *ends))
        # The weight below x is an integral up the line x + iy, where G₀ is smooth.
        step, x = 0.8, self._energies(self._angles)[:, None]
        y = (np.abs(x - level) + self._width) * np.exp(np.arange(-14, 13, step))
        green = 1 / (x + 1j * y - level - bath(x + 1j * y))
        weight = np.maximum.accumulate(step / np.pi * np.sum(green.real * y, axis=1))
        if weight[-1] - weight[0] < 1e-4:
            raise ValueError(
                f"pole_window={tuple(window.tolist())} holds no weight of G0; widen it"
            )
        self._quantiles = (weight - weight[0]) / (weight[-1] - weight[0])

    def _energies(self, angles: Array) -> Array:
        return np.asarray(self._centre + self._width * np.tan(angles))

    def draw(self, points: Array) -> Array:
        poles = self._energies(np.interp(points, self._quantiles, self._angles))
        return np.asarray(np.clip(poles, -self._reach, self._reach))


def bath_from_poles(poles: Array) -> tuple[Array, Array, Array]:
    """The impurity level, bath levels and couplings whose G₀ is the mean of 1 / (z − poles)."""
    n = poles.shape[1]
    basis = np.linalg.qr(np.c_[np.ones(n), np.eye(n)[:, :-1]])[0]
    h = basis.T @ (poles[:, :, None] * basis)
    levels, states = np.linalg.eigh(h[:, 1:, 1:])
    return h[:, 0, 0], levels, np.abs(h[:, :1, 1:] @ states)[:, 0]
