"""The smoothest non-negative density that fits Δ(iωₙ) within its noise."""

import numpy as np

from ..._base.checks import ROUNDING
from ..._base.numerics import Array
from .density import Density, hat_transforms
from .edges import with_band_edges
from .non_negative import regular_non_negative_fit

_KNOT_STEP = 0.1
_NOISE_FLOOR = 4e-5
"""Relative to the largest |Δ|. Fitting more closely only lets the density ring."""
_GAPPED_FLOOR = 0.25
"""The same for a gapped bath, as a share of that."""
_FAINT, _NARROWEST_GAP = 2e-2, 2.0
"""A fit has a gap if it stays below this share of its peak within so many first frequencies."""


def representative_rows(length: int, dense: int, sparse: int) -> Array:
    """The first `dense` indices, and `sparse` more in geometric progression."""
    rest = np.geomspace(min(dense, length), length, sparse).round().astype(int) - 1
    return np.unique(np.r_[: min(dense, length), rest])


def fit_knots(last_frequency: float) -> Array:
    """Both in units of the first frequency."""
    reach = int(np.arcsinh(40 * last_frequency) / _KNOT_STEP) + 1
    return np.asarray(np.sinh(_KNOT_STEP * np.arange(-reach, reach + 1)))


class _Fit:
    """Weighted least squares with a penalty on the slope. The constant is projected out."""

    def __init__(self, kernel: Array, delta: Array, noise: Array) -> None:
        self._kernel, self._delta, self._noise = kernel, delta, noise
        self._shares = noise**-2.0 / np.sum(noise**-2.0)
        weighted = (kernel - self._shares @ kernel.real) / noise[:, None]
        target = (delta - self._shares @ delta.real) / noise
        left, singular, right = np.linalg.svd(
            np.r_[weighted.real, weighted.imag], full_matrices=False
        )
        kept = singular > 1e-13 * singular[0]
        self._matrix = singular[kept, None] * right[kept]
        self._target = left[:, kept].T @ np.r_[target.real, target.imag]
        self._slope = np.diff(np.eye(kernel.shape[1]), axis=0)

    def solve(self, stiffness: float, guess: Array | None = None) -> tuple[float, Array, Array]:
        """The constant, the density, and the residual in units of the noise."""
        values = regular_non_negative_fit(
            np.r_[self._matrix, stiffness * self._slope],
            np.r_[self._target, np.zeros(len(self._slope))],
            guess,
        )
        rest = self._delta - self._kernel @ values
        constant = float(self._shares @ rest.real)
        return constant, values, (rest - constant) / self._noise


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def _local_noise(residual: Array) -> Array:
    index = np.arange(len(residual))
    window = np.exp(-0.5 * ((index[:, None] - index) / 10) ** 2)
    return np.asarray(np.sqrt(window @ np.abs(residual) ** 2 / window.sum(axis=1)))


def _allowed_misfit(residual: Array) -> float:
    """Smooth noise, as from Legendre-filtered data, is largely absorbed by a spiky density. The
    least misfit then understates it."""
    power = np.vdot(residual, residual).real
    correlation = np.vdot(residual[1:], residual[:-1]).real / power if power else 0.0
    return max(1.0, _rms(residual) * (1.05 + 2 * max(correlation, 0.0) ** 2))


def _has_gap(density: Density) -> bool:
    inner = np.abs(density.knots) <= _NARROWEST_GAP
    return bool(density.values[inner].max() < _FAINT * density.values.max())


def _first_fit(y: Array, data: Array, slack: float) -> tuple[Density, Array]:
    """The density of least slope, and the misfit that it was allowed at each frequency."""
    knots = fit_knots(y[-1])
    kernel = hat_transforms(1j * y, knots)

    uniform = np.full(len(y), _NOISE_FLOOR)
    fit = _Fit(kernel, data, uniform)
    low = fit.solve(1.0)
    noise = _NOISE_FLOOR * np.maximum(_local_noise(low[2]), 1)
    if noise.max() > _NOISE_FLOOR:
        fit = _Fit(kernel, data, noise)
        low = fit.solve(1.0, low[1])
    least = _rms(low[2])
    allowed = slack * _allowed_misfit(low[2])

    # Bisection, and then a blend of the two ends: the fit is a continuous function of the data.
    bounds = [0.0, 6.0]
    high = fit.solve(10 ** bounds[1], low[1])
    for _ in range(4):
        middle = fit.solve(10 ** (sum(bounds) / 2), low[1] if bounds[0] else high[1])
        if _rms(middle[2]) <= allowed:
            low, bounds[0] = middle, sum(bounds) / 2
        else:
            high, bounds[1] = middle, sum(bounds) / 2
    gap = _rms(high[2]) - _rms(low[2])
    share = float(np.clip((allowed - _rms(low[2])) / gap, 0, 1)) if gap > 0 else 1.0
    constant, values = low[0] + share * (high[0] - low[0]), low[1] + share * (high[1] - low[1])
    # Clean data bear a closer fit where the form of the edges keeps it from ringing.
    closest = min(allowed, slack * max(_GAPPED_FLOOR, 3 * least))
    return Density(constant, knots, values), closest * noise


def fit_density(wn: Array, delta: Array, *, slack: float = 1.0, edges: bool = True) -> Density:
    """`slack` multiplies the allowed misfit. With `edges`, the bands of a gapped fit get sharp."""
    rows = representative_rows(len(wn), 50, 50)
    size = float(np.abs(delta - delta[-1].real).max())
    y, data = wn[rows] / wn[0], delta[rows] / size
    fit, noise = _first_fit(y, data, slack)
    if edges and _has_gap(fit):
        fit = with_band_edges(fit, y, data, noise) or fit
    constant, knots, values = fit
    if np.ptp(delta.real) <= ROUNDING * size:
        constant, values = float(np.median(data.real)), (values + values[::-1]) / 2
    return Density(size * constant, wn[0] * knots, size * values)
