"""The nodes and twists of the careful models.

All share one ladder on the imaginary axis, so each model's Δ is off by an amount that turns once
around a circle with the twist. The mean over k evenly spaced twists cancels its effect on Σ up to
the order k − 1, but for the terms in |δΔ|², which fall quickly with the number of nodes.
"""

from collections.abc import Callable

import numpy as np

from .._base.numerics import Array
from .._problem.scales import continuum

_NODES_TO_HIGHEST, _REACH = 4, 3
"""So many nodes end at the highest scale, and the end goes as this power of their number. Fewer
must stay lower to resolve the temperature, and more go on, to pin the occupations."""
_OUTSIDE_BANDS = 0.4
"""The density of the nodes in a gap or beyond the bands, where it is 1 more within them. Nodes out
there all see the same few moments, and too many of them are lost in rounding."""
_EXTRA = (0.35, 0.65)
"""Where the mean of the models is matched too, in steps above the lowest node."""


def even_twists(count: int) -> Array:
    """The midpoint rule. At the twist 0 a level passes through infinity, and takes its share of
    the charge with it; any other offset would feel that jump in first order."""
    return (np.arange(count) + 0.5) / count


def fixed_ladder(
    baths: list[Callable[[Array], Array]], lowest: float, highest: float, n_nodes: int, seed: int
) -> tuple[Array, complex]:
    """The nodes, and the extra one. The seed moves that, and so the twists along their circle."""
    top = max((n_nodes / _NODES_TO_HIGHEST) ** _REACH * highest, 3 * lowest)
    logs = np.linspace(np.log(lowest), np.log(top), 40)
    middles = 1j * np.exp((logs[1:] + logs[:-1]) / 2)
    density = np.mean([continuum(bath, middles) for bath in baths], axis=0) + _OUTSIDE_BANDS
    steps_below = np.r_[0, np.cumsum(density)] * max(n_nodes - 1, 1) / density.sum()
    ranks = np.r_[:n_nodes, np.random.default_rng([seed, 1]).uniform(*_EXTRA)]
    *nodes, extra = 1j * np.exp(np.interp(ranks, steps_below, logs))
    return np.array(nodes), extra
