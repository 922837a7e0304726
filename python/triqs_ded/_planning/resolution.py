"""How far down in energy the samples must reach, and can; and what holds below that."""

import math

import numpy as np

from .._base.numerics import Array, smooth_step
from .._problem.problem import Problem
from .._problem.scales import Scales
from .._sampling.models import sharing_nodes

UNRESOLVED = (0.1, 0.5)
"""The constraint fades as the wanted lowest node falls through these shares of the real one."""
DEEP = 3e-4
"""A Kondo scale below this share of the highest one is worth a thinner ladder and more time."""
_THIN = 9e-4
"""Below this share, the lowest node stays put, up to `_DEEP_SHARE` of the Kondo scale."""
_DEEP_SHARE = 0.15
"""The lowest node over such a scale. Less would thin the ladder further."""
_NEAR_MATSUBARA = 10.0
"""For the sake of G(iωₙ), a lowest node within this factor of πT moves there."""


def highest_scale(problem: Problem, scales: Scales) -> float:
    return max(scales.highest, 8 * problem.first_matsubara)


def deepest_ladder(n_sites: int) -> float:
    """In e-folds below the highest scale. Over more, the nodes would be spread too thinly."""
    return 3 + 1.4 * (n_sites - 1)


class Resolution:
    def __init__(self, problem: Problem, scales: Scales, for_green: bool = False) -> None:
        self._for_green = for_green
        self._problem, self._width = problem, scales.width
        self.highest = highest_scale(problem, scales)
        self._inert = np.array([smooth_step(abs(n - 0.5), 0.4, 0.47) for n in scales.occupations])
        """1 for an empty or full orbital, which holds no moment whatever its bath."""
        self.weight = np.ones(problem.n_orbitals)
        """The quasiparticle weight of each orbital, as far as it is known."""
        self._wanted: dict[tuple[int, bytes], Array] = {}
        self.may_be_deep = problem.n_orbitals == 1 and self._is_featureless()
        """A DMFT loop on its way to an insulator has tiny scales too, and must not dwell there."""

    def _is_featureless(self) -> bool:
        heights = self.highest * np.geomspace(1e-9, 0.03, 16)
        widths = [self._widths(np.array([y]))[0] for y in heights]
        return bool(min(widths) > 0.3 * max(widths))

    @property
    def kondo_scale(self) -> float:
        """Z Γ of a featureless bath."""
        return float(self.weight[0] * self._widths(np.array([DEEP * self.highest]))[0])

    @property
    def is_deep(self) -> bool:
        return self.may_be_deep and self.kondo_scale < DEEP * self.highest

    def floor(self, n_sites: int) -> float:
        """Below this, the nodes would be spread too thinly or resolve less than the temperature."""
        n = min(n_sites, 10)
        depth = deepest_ladder(n) + 1.2 * max(n - 6, 0) * self.may_be_deep
        return max(self._problem.first_matsubara, self.highest * math.exp(-depth))

    def wanted(self, n_sites: int) -> Array:
        """A fraction of the quasiparticle width Z Γ, with Γ read at that very energy."""
        key = n_sites, self.weight.tobytes()
        if key not in self._wanted:
            self._wanted[key] = self._find_wanted(n_sites)
        return self._wanted[key]

    def _find_wanted(self, n_sites: int) -> Array:
        share, floor = min(0.5, 0.05 * (8 / n_sites) ** 3), self.floor(n_sites)
        if self.may_be_deep and share < _DEEP_SHARE:
            share = min(share * max(1, _THIN * self.highest / self.kondo_scale), _DEEP_SHARE)
        # From below, since resonances of the bath can give a second, higher solution.
        lowest = np.full(len(self.weight), floor)
        for _ in range(12):
            wanted = np.minimum(share * self.weight * self._widths(lowest), self.highest / 20)
            lowest = np.maximum(np.cbrt(wanted**2 * lowest), floor)
        if self._for_green and floor == self._problem.first_matsubara:
            wanted = np.where(wanted < _NEAR_MATSUBARA * floor, np.minimum(wanted, floor), wanted)
        return np.asarray(wanted)

    def lowest(self, n_sites: int) -> Array:
        """The lowest node of each orbital."""
        lowest = np.maximum(self.wanted(n_sites), self.floor(n_sites))
        for orbitals in sharing_nodes(self._problem):
            lowest[orbitals] = lowest[orbitals].min()
        return np.asarray(lowest)

    def constraint(self, n_sites: int) -> float:
        """It is imposed where the samples resolve a Fermi liquid, but not the temperature."""
        shares = self.wanted(n_sites) / self.lowest(n_sites)
        resolved = np.array([smooth_step(x, *UNRESOLVED) for x in shares])
        return self._cold(self.lowest(n_sites)) * self._in_all_orbitals(resolved)

    def fermi_liquid(self, n_sites: int, lowest: Array) -> float:
        """A cold metal is one, whether or not the samples resolve it."""
        y = np.full(len(self.weight), self.floor(n_sites) / 100)
        # In a pseudogap, the bath keeps fading towards the Fermi level.
        metallic = 1.0 * self.is_metallic(y[0]) * (self._widths(y / 100) > 0.6 * self._widths(y))
        return self._cold(lowest) * self._in_all_orbitals(metallic)

    def is_metallic(self, y: float) -> Array:
        """Whether each orbital's bath still has weight at so low a frequency."""
        return self._widths(np.full(len(self.weight), y)) > 0.02 * self._width

    def is_resolved(self, n_sites: int) -> bool:
        floor = self.floor(n_sites)
        too_fine = self.wanted(n_sites) < UNRESOLVED[1] * floor
        return floor < 3 * self._problem.first_matsubara or not np.any(
            too_fine & self.is_metallic(floor / 100)
        )

    def _cold(self, lowest: Array) -> float:
        return float(1 - (self._problem.first_matsubara / lowest.min()) ** 2)

    def _in_all_orbitals(self, shares: Array) -> float:
        return float(min(shares.max(), np.maximum(shares, self._inert).min()))

    def _widths(self, y: Array) -> Array:
        """−Im Δ of each orbital, at its own frequency."""
        return np.asarray(self._problem.widths(np.tile(y, 2)).reshape(2, -1).mean(axis=0))
