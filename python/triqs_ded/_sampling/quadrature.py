"""The nodes and twists of the careful models.

All share one ladder on the imaginary axis, so each model's Δ is off by an amount that turns once
around a circle with the twist. The mean over k evenly spaced twists cancels its effect on Σ up to
the order k − 1, but for the terms in |δΔ|², which fall quickly with the number of nodes.
"""

import numpy as np

from .._base.numerics import Array

_NODES_TO_HIGHEST, _FURTHEST_TOP = 4, 3.0
"""So many nodes end at the highest scale. Fewer must stay lower to resolve the temperature, and
more go on, up to this multiple of it, to pin the occupations."""
_EXTRA = (0.35, 0.65)
"""Where the mean of the models is matched too, in steps above the lowest node."""


def even_twists(count: int) -> Array:
    """The midpoint rule. At the twist 0 a level passes through infinity, and takes its share of
    the charge with it; any other offset would feel that jump in first order."""
    return (np.arange(count) + 0.5) / count


def fixed_ladder(lowest: float, highest: float, n_nodes: int, seed: int) -> tuple[Array, complex]:
    """The nodes, and the extra one. The seed moves that, and so the twists along their circle."""
    top = max(min((n_nodes / _NODES_TO_HIGHEST) ** 3, _FURTHEST_TOP) * highest, 3 * lowest)
    step = (top / lowest) ** (1 / max(n_nodes - 1, 1))
    rank = np.random.default_rng([seed, 1]).uniform(*_EXTRA)
    return 1j * lowest * step ** np.arange(n_nodes), 1j * lowest * step**rank
