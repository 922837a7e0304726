"""Tells the noise in a table of matrices from a signal."""

import numpy as np

from ..._base.checks import ROUNDING
from ..._base.numerics import Array, hermitian_part
from .density_fit import fit_knots, representative_rows
from .hermitian import absorptive_part, largest_norm

_FALSE_ALARM = 1e-5
"""How often pure noise passes for a signal. Less would drop larger signals."""
_EVIDENT = 4.5
"""The same in standard deviations."""
_LOUDEST = 0.1
"""Relative to the largest |Δ|. More is never noise, however rough it is."""
_FEWEST_FREQUENCIES, _FEWEST_POINTS = 10, 50
"""Matsubara and real-axis tables that are shorter do not show their noise."""
_LEADING, _COMPLETE = 1e-2, 1e-7
"""Singular values of the kernel: down to the first lies most of any signal, down to the second all
of it. Lower values leave fewer degrees of freedom to measure the noise with."""
_LEAST_NOISE = 1.5e-5
"""Relative to the largest |Δ|. Fitting more closely takes longer and lets the density ring."""
_WINDOW, _GLOBAL_SHARE = 10, 0.3
"""The noise is averaged over so many rows, and so many degrees of freedom of the overall mean.
More gives steadier weights, which follow a growing noise less well."""
_INVERSION_ROUNDING = 1e-13
"""Δ = iω − 1/G₀ carries rounding errors in proportion to ω."""


def _span(columns: Array, cut: float, most: int) -> Array:
    left, singular, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(left[:, singular > cut * singular[0]][:, :most])


def _constant_is_hidden(values: Array, weights: Array) -> bool:
    mean = np.average(values, weights=weights**2)
    scatter = np.sqrt(np.mean(np.abs(weights * (values - mean)) ** 2))
    return bool(abs(mean) * np.linalg.norm(weights) <= _EVIDENT * scatter)


class MatsubaraNoise:
    """Any Δ lies in the span of a few smooth functions of the frequency. Noise does not."""

    def __init__(self, wn: Array, delta: Array) -> None:
        self.rounding = float(ROUNDING * np.abs(delta).max() + _INVERSION_ROUNDING * wn[-1])
        self.rows = representative_rows(len(wn), 50, 50)
        y, n = wn[self.rows] / wn[0], len(self.rows)
        size = largest_norm(delta[self.rows] - hermitian_part(delta[-1]))
        self._loudest = _LOUDEST * size if n >= _FEWEST_FREQUENCIES else 0.0
        poles = 1 / (1j * y[:, None] - fit_knots(y[-1]))
        kernel = np.r_[poles.real, poles.imag] / np.abs(poles[0])
        constant = np.repeat([1.0, 0.0], n)

        smooth = _span(np.c_[kernel, constant], _COMPLETE, 2 * n)
        parts = np.r_[hermitian_part(delta[self.rows]), absorptive_part(delta[self.rows])]
        parts = parts.reshape(2 * n, -1)
        power = np.sum(np.abs(parts - smooth @ (smooth.T @ parts)) ** 2, axis=1)
        freedom = 1 - np.sum(smooth**2, axis=1)
        power, freedom = power[:n] + power[n:], freedom[:n] + freedom[n:]
        window = np.exp(-0.5 * ((np.arange(n)[:, None] - np.arange(n)) / _WINDOW) ** 2)
        overall = power.sum() / max(freedom.sum(), 1)
        variance = (window @ power + _GLOBAL_SHARE * overall) / (window @ freedom + _GLOBAL_SHARE)
        self.amplitude = np.maximum(np.sqrt(variance), max(_LEAST_NOISE * size, self.rounding))
        """The Frobenius norm of the noise in the Hermitian or the absorptive part, at `rows`."""

        self._weights = np.tile(self.amplitude.min() / self.amplitude, 2)
        self._constant = constant * self._weights / np.linalg.norm(constant * self._weights)
        self._leading = _span(self._weighted_variation(kernel), _LEADING, n)

    def _weighted_variation(self, columns: Array) -> Array:
        weighted = self._weights[:, None] * columns
        return np.asarray(weighted - np.outer(self._constant, self._constant @ weighted))

    def _columns(self, parts: Array) -> Array:
        return self._weighted_variation(parts[:, self.rows].reshape(2 * len(self.rows), -1))

    def hides_variation(self, parts: Array) -> bool:
        from scipy.special import fdtri

        columns = self._columns(parts)
        if np.abs(columns).max() > self._loudest:
            return False
        signal = self._leading.T @ columns
        rest = np.sum(np.abs(columns - self._leading @ signal) ** 2)
        freedom = len(signal), len(columns) - len(signal) - 1
        limit = fdtri(*freedom, 1 - _FALSE_ALARM) * freedom[0] / freedom[1]
        return bool(np.sum(np.abs(signal) ** 2) <= limit * rest)

    def hides_constant(self, parts: Array) -> bool:
        return _constant_is_hidden(parts[0, self.rows], self._weights[: len(self.rows)])

    def coupled_directions(self, parts: Array) -> Array:
        """Orthonormal columns that span the range of the frequency-dependent part."""
        size = parts.shape[-1]
        signal = (self._leading.T @ self._columns(parts)).reshape(-1, size)
        directions = np.linalg.svd(signal, full_matrices=False)[2].conj().T
        for rank in range(size, 1, -1):
            image = parts @ directions[:, rank - 1]
            if np.abs(self._columns(image)).max() > self.rounding and not self.hides_variation(
                image
            ):
                return np.asarray(directions[:, :rank])
        return np.asarray(directions[:, :1])


class RealAxisNoise:
    """Noise is unrelated between neighbouring points and, unlike sharp peaks, is everywhere."""

    def __init__(self, delta: Array) -> None:
        self.rounding = float(ROUNDING * np.abs(delta).max())
        size = np.abs(absorptive_part(delta)).max()
        self._loudest = _LOUDEST * size if len(delta) >= _FEWEST_POINTS else 0.0

    def hides_variation(self, parts: Array) -> bool:
        return self._is_noise(parts[0] - parts[0].mean()) and self._is_noise(parts[1])

    def hides_constant(self, parts: Array) -> bool:
        return _constant_is_hidden(parts[0], np.ones(parts.shape[1]))

    def _is_noise(self, values: Array) -> bool:
        largest = np.abs(values).max()
        if largest <= self.rounding:
            return True
        # The median step of white noise is about one standard deviation.
        if largest > min(self._loudest, 1.5 * _EVIDENT * np.median(np.abs(np.diff(values)))):
            return False
        correlation = np.vdot(values[1:], values[:-1]).real / np.vdot(values, values).real
        return bool(correlation * np.sqrt(len(values)) <= _EVIDENT)
