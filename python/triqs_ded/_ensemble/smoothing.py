"""Turns the poles of an ensemble into a smooth density, for the real axis of Σ and of χ.

The weight diffuses, several times over: each result is the stationary state of the next pass, which
then leaves peaks, slopes and gaps almost as they are. The width is large, but for the structure
that an ensemble with fewer sites shows alike, since neither noise nor a ripple would stand in both.
The last pass is a positive linear map that conserves weight, so Σ stays causal, as a matrix too.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._base.numerics import Array

_WIDEST, _HALVINGS = 0.38, 4
"""A width over the energy: about a third of the period of a ladder's ripple. It may halve so often,
which leaves it above the steps in which the core merges poles."""
_CORE = 2.8
"""Over πT or the lowest node. The width at the Fermi level is then about πT: less leaves the ripple
of the lowest levels, and more flattens the dip of a bad metal."""
_PASSES = 3
"""More keep the shape better, and the ripple too."""
_STEPS = 4
"""Implicit steps of a pass. More give lighter tails."""
_DOUBT = 2.0
"""Structure counts once it exceeds this multiple of the difference between the two ensembles."""
_SLIGHT, _SLIGHT_IN_CORE = 0.05, 0.7
"""It must also exceed this share of the density. Around the Fermi level both ripple alike."""
_FAINT = 1e-4
"""Of the largest density. Below, a gap is as good as empty."""


class Density(NamedTuple):
    energies: Array
    weights: Array
    """Not negative."""


def _diffuse(x: Array, weights: Array, widths: Array, stationary: Array) -> Array:
    """Spreads weights[..., energy] with the given standard deviations."""
    from scipy.linalg import solve_banded

    density = np.sqrt(stationary / np.gradient(x))
    flow = (density * widths)[1:] * (density * widths)[:-1] / (2 * _STEPS * np.diff(x))
    after, before = np.r_[flow, 0], np.r_[0, flow]
    bands = np.array([-before, stationary + before + after, -after]) / stationary
    columns = weights.reshape(-1, len(x)).T
    for _ in range(_STEPS):
        columns = solve_banded((1, 1), bands, columns, check_finite=False)
    return np.asarray(columns.T.reshape(weights.shape))


@dataclass(frozen=True, eq=False)
class Smoothing:
    core: float
    """Below this energy the width stays the same."""
    heat: float
    """πT."""
    least_power: float
    """See `_start`."""
    energies: Array
    shares: Array
    """The widths at those energies, over √(energy² + core²)."""

    def __call__(self, density: Density, weights: Array, widen: float = 1.0) -> Array:
        """Smooths weights[..., energy] as their `density` asks: it is their trace."""
        x, trace = density
        if not trace.any():
            return weights
        widths = widen * np.interp(x, self.energies, self.shares) * np.hypot(x, self.core)
        shape = start = self._start(density)
        for _ in range(_PASSES - 1):
            shape = _diffuse(x, trace, widths, shape)
            shape += 1e-30 * shape.sum() * start
        return _diffuse(x, weights, widths, shape)

    def _start(self, density: Density) -> Array:
        """Within the core it goes as a power of ω² + (πT)², from 0 for static scattering to 1 for a
        Fermi liquid, whichever the weights show."""
        x, scales = density.energies, np.hypot(density.energies, self.core)
        damping = (x * x + self.heat**2 + (1e-6 * self.core) ** 2) / scales**2
        powers, inner = np.linspace(0, 1, 11), (self.core / scales) ** 6
        shapes = np.gradient(x) * (damping * scales**2) ** powers[:, None]
        within = np.r_[shapes, [density.weights + 1e-200]] * inner
        *known, found = within @ damping / within.sum(axis=1)
        power = max(float(np.interp(found, known, powers)), self.least_power)
        shape = np.gradient(x) / scales * damping**power
        return np.asarray(shape / shape.sum())


def _details(density: Density, widest: Smoothing) -> tuple[Array, Array]:
    """[halving, energy]: the relative change with each halving of the width, and the density."""
    own, x = density.energies, widest.energies
    found = [widest(density, density.weights, 0.5**k) for k in range(_HALVINGS + 1)]
    values = np.array([np.interp(x, own, each / np.gradient(own)) for each in found])
    means = (values[1:] + values[:-1]) / 2 + _FAINT * values[0].max() + 1e-300
    return np.diff(values, axis=0) / means, means


def fitted_smoothing(
    main: Density,
    smaller: Density,
    finest: float,
    heat: float,
    least_power: float = 0.0,
    wider: float = 1.0,
) -> Smoothing:
    """`finest` is the energy below which the samples show no shape of their own."""
    x, core = main.energies, _CORE * max(finest, heat)
    widest = Smoothing(core, heat, least_power, x, np.full(len(x), wider * _WIDEST))
    (details, densities), (others, _) = _details(main, widest), _details(smaller, widest)
    scales = np.hypot(x, core)
    even, slight = np.gradient(x) / scales, _SLIGHT + _SLIGHT_IN_CORE * (core / scales) ** 2

    def nearby(values: Array, halving: int, weights: Array | float = 1.0) -> Array:
        sums = np.array([even * weights * values, even * weights])
        total, norm = _diffuse(x, sums, widest.shares / 2**halving * scales, even)
        return np.asarray(total / norm)

    halvings, needed = np.zeros(len(x)), np.zeros(len(x))
    for k in reversed(range(_HALVINGS)):
        # The noise of a faint tail must not cast doubt on the peak beside it.
        weights = densities[k] / densities[k].max()
        structure = nearby(details[k] ** 2, k, weights)
        doubt = _DOUBT**2 * nearby((details[k] - others[k]) ** 2, 0, weights) + slight**2
        needed = np.maximum(needed, structure**2 / (structure**2 + doubt**2))
        halvings += nearby(needed, k)
    return replace(widest, shares=widest.shares / 2**halvings)
