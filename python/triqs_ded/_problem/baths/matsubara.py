"""A bath given on Matsubara frequencies."""

import math
from typing import Any

import numpy as np

from ..._base.checks import table
from ..._base.numerics import Array, Tree, single_threaded_blas
from ..._base.warnings import InputWarning, warn
from .base import Bath, Levels
from .density import Density
from .density_fit import fit_density
from .level_fit import find_levels

_JUDGED_FREQUENCIES = 20
"""The solution depends on the lowest frequencies; noise often grows at the high ones."""
_HARMLESS = 1e-4
_NOTICEABLE = 5e-3
_UNUSABLE = 0.03


class MatsubaraBath(Bath):
    """Δ(iωₙ) at positive frequencies `wn`, given as real numbers. The data may be noisy.

    They are fitted by a constant plus the smoothest non-negative density within their noise, which
    also supplies the high-frequency tail. Exact data from a few bath levels are recognized as such.
    """

    def __init__(self, wn: Any, delta: Any) -> None:
        if np.iscomplexobj(wn) and np.any(np.imag(wn)):
            raise ValueError("wn must hold the frequencies as real numbers; pass wn.imag")
        self.wn, values = table("wn", wn, delta, minimum_length=4)
        self.delta = values.astype(complex)
        if self.wn[0] <= 0:
            raise ValueError(f"wn starts at {self.wn[0]:g}; give the positive frequencies alone")
        length = informative_length(self.wn, self.delta)
        wn, values = self.wn[:length], self.delta[:length]
        with single_threaded_blas():
            self._levels = find_levels(wn, values)
            if self._levels is None:
                _require_plausible(wn, values)
            self._fit: Levels | Density = self._levels or fit_density(wn, values)
            fitted = self._fit(1j * wn)
        self.input_change = float(np.abs(fitted - values).max())
        if self._levels is None:
            _judge(values, fitted)

    def _evaluate(self, z: Array) -> Array:
        return self._fit(z)

    @property
    def _scale(self) -> float:
        return self._fit.scale

    @property
    def _has_temperature(self) -> bool:
        """Whether the data leave Δ unknown below a first Matsubara frequency."""
        return self._levels is None and np.allclose(self.wn[1:3] / self.wn[0], [3, 5], rtol=1e-3)

    def _check_beta(self, beta: float) -> None:
        if beta == math.inf:
            return
        multiples = self.wn * beta / np.pi
        distance = np.abs((multiples - 1) / 2 - np.round((multiples - 1) / 2))
        if np.any(distance > 2e-3 + 1e-4 * multiples):
            raise ValueError(
                f"the bath's frequencies wn are not (2n + 1) pi / beta for beta = {beta:g}; the "
                f"lowest, {self.wn[0]:.6g}, suggests beta = {np.pi / self.wn[0]:.6g}"
            )
        implied = np.pi / self.wn[0]
        if multiples[0] > 2 and np.allclose(np.diff(self.wn[:3]), 2 * self.wn[0], rtol=1e-3):
            raise ValueError(
                f"the bath's frequencies wn are those of beta = {implied:.6g}, not {beta:g}"
            )

    def _state(self) -> Tree:
        return {
            "wn": self.wn,
            "delta": self.delta,
            "input_change": self.input_change,
            "density" if self._levels is None else "levels": self._fit.state(),
        }

    @classmethod
    def _restore(cls, state: Tree) -> Bath:
        bath = cls.__new__(cls)
        bath.wn, bath.delta, bath.input_change = state["wn"], state["delta"], state["input_change"]
        bath._levels = Levels.restore(state["levels"]) if "levels" in state else None
        bath._fit = bath._levels or Density.restore(state["density"])
        return bath

    def __repr__(self) -> str:
        levels = "" if self._levels is None else f", {len(self._levels.energies)} levels"
        return f"MatsubaraBath({len(self.wn)} frequencies from {self.wn[0]:.4g}{levels})"


def informative_length(wn: Array, delta: Array) -> int:
    """The number of frequencies below those at which the noise has grown tenfold. It grows as ω²
    where Δ comes from a noisy G₀, and would then drown the frequencies that matter."""
    steps, first = np.diff(wn), _JUDGED_FREQUENCIES
    if len(steps) < first or not np.allclose(steps, steps[0], rtol=1e-2, atol=0):
        return len(wn)
    # The sixth difference removes any causal function, and multiplies white noise by 30.
    scatter = np.abs(np.diff(delta, 6)) / 30
    limit = max(_HARMLESS * np.abs(delta[:first].imag).max(), 10 * np.median(scatter[:10]))
    drowned = np.flatnonzero(scatter[first:] > limit)
    return first + int(drowned[0]) if len(drowned) else len(wn)


def _require_plausible(wn: Array, delta: Array) -> None:
    low = delta.imag[:_JUDGED_FREQUENCIES]
    if low.sum() >= 0:
        k = int(np.argmax(low))
        raise ValueError(
            f"delta is not causal: Im delta = {low[k]:+.3g} at wn = {wn[k]:.4g}, and must be "
            "negative; if the sign convention is reversed, change the sign"
        )
    half = len(wn) // 2
    growth = np.median(-delta.imag[half:] / wn[half:])
    if growth > 0.3 and delta.imag[-1] < delta.imag[half] * np.sqrt(wn[-1] / wn[half]):
        raise ValueError(
            "delta grows in proportion to the frequency, as 1/G0 does; give the hybridization "
            "i wn - eps_d - 1/G0, which tends to a constant"
        )


def _judge(delta: Array, fitted: Array) -> None:
    """Noise is absorbed. A misfit that varies smoothly with the frequency is no noise."""
    size = np.abs(delta - delta[-1].real).max()
    residual = (delta - fitted)[:_JUDGED_FREQUENCIES] / size
    misfit = np.abs(residual).max()
    scatter = np.median(np.abs(np.diff(residual, 2)))
    if misfit > max(_UNUSABLE, min(3 * scatter, 10 * _UNUSABLE)):
        raise ValueError(
            f"delta is not causal beyond its noise: the nearest causal function misses it by "
            f"{misfit * size:.3g} ({misfit:.0%} of its size); check the sign of its real part, and "
            "that it tends to a constant at high frequency"
        )
    if misfit > _NOTICEABLE:
        warn(
            f"to be causal, delta was changed by {misfit * size:.3g} ({misfit:.1%} of its size)",
            InputWarning,
        )
