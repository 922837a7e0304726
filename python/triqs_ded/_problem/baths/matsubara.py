"""A bath given on Matsubara frequencies."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from ..._base.checks import table
from ..._base.numerics import Array, Tree, single_threaded_blas
from ..._base.warnings import InputWarning, warn
from .base import Bath, Levels
from .density import Density
from .density_fit import fit_density, non_negative_fit, representative_rows
from .level_fit import find_levels

_JUDGED_FREQUENCIES = 20
"""The solution depends on the lowest frequencies; noise often grows at the high ones."""
_HARMLESS = 1e-4
_NOTICEABLE = 5e-3
_UNUSABLE = 0.03

SMALLEST_SLOPE = 2e-3
"""A term −s z in Δ changes G by about s. A lower limit would refuse harmless errors of a tail."""
LARGE_SLOPE = 0.03
"""From here on, s counts as an overlap even where noise hides whether far levels cause it. A lower
limit catches more overlaps in noisy data, and refuses more baths with such levels."""
_SMALLEST_NOISY_DEFICIT = 8e-3
"""The same for s < 0, which no level causes. A filter of noisy data leaves such a tail."""
_SLOPE_OF_AN_INVERSE = 0.3
"""Above this, the message blames a 1/G₀ given in place of Δ rather than an overlap."""
_LEVEL_STEPS = (0.1, 0.02, 4e-3, 8e-4)
"""Logarithmic; each refines the levels that the last one used. More see further, but are slower."""
_GRID_ERROR = 2e-7
"""What the last of these steps leaves, relative to Im Δ."""
_LEAST_ACAUSALITY = 1e-4
"""Relative to Im Δ. Less would blame s < 0 where the search for levels merely stops short."""
_FARTHEST_LEVEL, _FAR_LEVEL = 100, 5
"""In units of the last frequency: how far levels may lie, and how far nearly exact data see.
Farther levels are refused less often, but imitate more overlaps."""
_FARTHEST_STRONG_LEVEL = 20
"""The same for a level that would imitate a large s, which takes a coupling beyond the mesh."""
_EVIDENT = 25
"""A gain in χ² that noise does not give. More would let overlaps in noisy data pass."""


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
            slope = matsubara_slope(self.wn, self.delta)
            if self._levels is None and not 0 < abs(slope) < _SLOPE_OF_AN_INVERSE:
                _require_plausible(wn, values)
            _require_no_slope(slope)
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
    if growth > _SLOPE_OF_AN_INVERSE and delta.imag[-1] < delta.imag[half] * np.sqrt(
        wn[-1] / wn[half]
    ):
        raise ValueError(
            "delta grows in proportion to the frequency, as 1/G0 does; give the hybridization "
            "i wn - eps_d - 1/G0, which tends to a constant"
        )


def _require_no_slope(slope: float) -> None:
    if slope:
        raise ValueError(
            f"delta has a term {-slope:+.2g} i wn, so the tail of G0 is not 1/(i wn) but "
            f"1/({1 + slope:.3g} i wn), as in a basis that is not orthonormal; orthonormalize the "
            "orbitals, or normalize G0"
        )


class _SlopeFit:
    """−Im Δ / ω as a constant s plus the terms V² / (ω² + x²) of bath levels at ±x."""

    def __init__(self, wn: Array, delta: Array) -> None:
        self._wn, self.ratio = wn, -delta.imag / wn
        floor = _GRID_ERROR * (np.abs(self.ratio) + SMALLEST_SLOPE)
        # Noise that is even in G₀ grows as ω² in Δ, once G₀ has turned into its tail.
        turn = wn[wn >= np.abs(delta - delta[0].real)].min(initial=wn[-1])
        growth = (wn**2 + max(turn, np.abs(delta.imag[wn <= turn]).max()) ** 2) / wn
        self.noise = floor + SMALLEST_SLOPE * growth / growth[-1]
        for _ in range(2):
            residual = self.solve(_FARTHEST_LEVEL * wn[-1], with_slope=True)[1] * self.noise
            # The largest residual and not the mean, since a filter's errors are not independent.
            self.noise = floor + growth * np.max((np.abs(residual) - floor).clip(0) / growth)

    def solve(self, reach: float, *, with_slope: bool) -> tuple[float, Array]:
        """s, and the residual in units of the noise, for levels up to `reach`."""
        depths = everywhere = np.arange(0, np.log(10 * reach / self._wn[0]), _LEVEL_STEPS[0])
        for coarse, fine in pairwise(_LEVEL_STEPS):
            weights = self._solve_for(reach * np.exp(-depths), with_slope)[0]
            nearby = depths[weights > 0, None] + np.arange(-coarse, coarse + fine / 2, fine)
            depths = np.unique(np.r_[everywhere, nearby.ravel()].clip(0).round(8))
        return self._solve_for(reach * np.exp(-depths), with_slope)[1:]

    def judge(self, reach: float, *, with_slope: bool) -> tuple[float, float]:
        """s and χ²."""
        slope, residual = self.solve(reach, with_slope=with_slope)
        return slope, float(residual @ residual)

    def needs_slope(self, reach: float, reach_without: float) -> bool:
        """Whether s beats a bath up to `reach_without`, and no farther bath beats s."""
        misfit = self.judge(reach, with_slope=True)[1]
        if self.judge(reach_without, with_slope=False)[1] < misfit + _EVIDENT:
            return False
        return self.judge(_FARTHEST_LEVEL * self._wn[-1], with_slope=False)[1] > misfit - _EVIDENT

    def least_deficit(self, reach: float) -> float:
        """Far levels can cancel part of a negative s, so the nearest that fit set its size."""
        slope, misfit = self.judge(reach, with_slope=True)
        reaches = np.geomspace(min(self._wn[-1], reach), reach, 8)
        fits = (self.judge(nearer, with_slope=True) for nearer in reaches)
        return next((s for s, near in fits if s < 0 and near < misfit + _EVIDENT), slope)

    def _solve_for(self, energies: Array, with_slope: bool) -> tuple[Array, float, Array]:
        levels = np.r_[energies, 0]
        matrix = 1 / (self._wn[:, None] ** 2 + levels**2) / self.noise[:, None]
        matrix /= np.linalg.norm(matrix, axis=0)
        target, constant = self.ratio / self.noise, 1 / self.noise
        to_slope = with_slope * constant / (constant @ constant)
        weights = non_negative_fit(
            matrix - np.outer(constant, to_slope @ matrix), target - constant * (to_slope @ target)
        )
        rest = target - matrix @ weights
        slope = float(to_slope @ rest)
        return weights[:-1], slope, rest - slope * constant

    def reach(self, slope: float) -> float:
        """The largest energy at which the data tell a level from the slope that it imitates."""
        reaches = np.geomspace(_FARTHEST_LEVEL * self._wn[-1], self._wn[0], 60)
        bends = slope / (1 + (self._wn / reaches[:, None]) ** 2)
        bends -= np.average(bends, axis=1, weights=self.noise**-2.0)[:, None]
        # The margin allows for the part of a bend that nearer levels take up.
        visible = np.sum((bends / self.noise) ** 2, axis=1) > 4 * _EVIDENT
        return float(reaches[np.argmax(visible)])


def matsubara_slope(wn: Array, delta: Array) -> float:
    """The s of a term −s iω in Δ that neither noise nor a bath explains, or zero.

    A level far beyond the last frequency gives such a term too, with s = V² / x². It differs in
    that it bends, so the bath may use every level whose bend the data could show.
    """
    rows = representative_rows(len(wn), 30, 60)
    wn, delta = wn[rows], delta[rows]
    upper = wn >= wn[-1] / 2
    if len(wn) < _JUDGED_FREQUENCIES // 2 or np.all(
        np.abs(delta.imag / wn)[upper] < SMALLEST_SLOPE / 2
    ):
        return 0.0
    fit = _SlopeFit(wn, delta)
    upper_bound = fit.judge(wn[-1], with_slope=True)[0]
    reach = fit.reach(upper_bound)
    if upper_bound > LARGE_SLOPE:
        nearer = min(reach, _FARTHEST_STRONG_LEVEL * wn[-1])
        reach = nearer if fit.judge(nearer, with_slope=True)[0] > LARGE_SLOPE else reach
    slope = fit.judge(reach, with_slope=True)[0]
    is_noisy = reach < _FAR_LEVEL * wn[-1]
    if slope > 0:
        last_seen = min(wn[-1], reach / 2)
        from_flat_band = np.interp(last_seen, wn, fit.ratio) * last_seen / reach
        smallest = max(LARGE_SLOPE if is_noisy else SMALLEST_SLOPE, from_flat_band)
        return slope if slope > smallest and fit.needs_slope(reach, reach) else 0.0
    smallest = _SMALLEST_NOISY_DEFICIT if is_noisy else SMALLEST_SLOPE
    if -slope < smallest:
        return 0.0
    slope = fit.least_deficit(reach)
    fit.noise += _LEAST_ACAUSALITY * np.abs(fit.ratio)
    return slope if -slope > smallest and fit.needs_slope(reach, _FARTHEST_LEVEL * wn[-1]) else 0.0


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
