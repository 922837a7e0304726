"""Finds a term of Δ(iωₙ) in proportion to the frequency, which no bath gives."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..._base.numerics import Array
from .density_fit import representative_rows
from .non_negative import non_negative_fit

_FEWEST_FREQUENCIES = 10
SMALLEST_SLOPE = 2e-3
"""A term −s z in Δ changes G by about s. A lower limit would refuse harmless errors of a tail."""
LARGE_SLOPE = 0.03
"""From here on, s counts as an overlap even where noise hides whether far levels cause it. A lower
limit catches more overlaps in noisy data, and refuses more baths with such levels."""
_SMALLEST_NOISY_DEFICIT = 8e-3
"""The same for s < 0, which no level causes. A filter of noisy data leaves such a tail."""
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


class _SlopeFit:
    """−Im Δ / ω as a constant s plus the terms V² / (ω² + x²) of bath levels at ±x."""

    def __init__(self, wn: Array, damping: Array, turn: float) -> None:
        """`turn` is the frequency at which G₀ has turned into its tail."""
        self._wn, self.ratio = wn, damping / wn
        floor = _GRID_ERROR * (np.abs(self.ratio) + SMALLEST_SLOPE)
        # From there on, noise that is even in G₀ grows as ω² in Δ.
        growth = (wn**2 + max(turn, np.abs(damping[wn <= turn]).max()) ** 2) / wn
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
    if len(wn) < _FEWEST_FREQUENCIES or np.all(np.abs(delta.imag / wn)[upper] < SMALLEST_SLOPE / 2):
        return 0.0
    turn = wn[wn >= np.abs(delta - delta[0].real)].min(initial=wn[-1])
    return _fitted_slope(tuple(wn), tuple(-delta.imag), float(turn))


@lru_cache(maxsize=16)
def _fitted_slope(frequencies: tuple[float, ...], damping: tuple[float, ...], turn: float) -> float:
    """Equal spins and orbitals, and the bath that is then made of them, all ask the same."""
    wn = np.array(frequencies)
    fit = _SlopeFit(wn, np.array(damping), turn)
    upper_bound = fit.judge(wn[-1], with_slope=True)[0]
    reach = fit.reach(upper_bound)
    if upper_bound > LARGE_SLOPE:
        nearer = min(reach, _FARTHEST_STRONG_LEVEL * wn[-1])
        reach = nearer if fit.judge(nearer, with_slope=True)[0] > LARGE_SLOPE else reach
    slope = fit.judge(reach, with_slope=True)[0]
    is_noisy = reach < _FAR_LEVEL * wn[-1]
    if slope > 0:
        last_seen = min(wn[-1], reach / 2)
        from_flat_band = float(np.interp(last_seen, wn, fit.ratio) * last_seen / reach)
        smallest = max(LARGE_SLOPE if is_noisy else SMALLEST_SLOPE, from_flat_band)
        return slope if slope > smallest and fit.needs_slope(reach, reach) else 0.0
    smallest = _SMALLEST_NOISY_DEFICIT if is_noisy else SMALLEST_SLOPE
    if -slope < smallest:
        return 0.0
    slope = fit.least_deficit(reach)
    fit.noise += _LEAST_ACAUSALITY * np.abs(fit.ratio)
    return slope if -slope > smallest and fit.needs_slope(reach, _FARTHEST_LEVEL * wn[-1]) else 0.0
