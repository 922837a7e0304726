"""What the samples cannot resolve around the Fermi level, put in as it is known to be.

A Fermi liquid's Im Σ goes as ω² + (πT)². A sample has no poles below its lowest node, and too many
just above. An insulator's Σ has one sharp pole in the gap, which the samples scatter.
"""

from dataclasses import replace

import numpy as np

from .._base.numerics import Array
from .._problem.symmetry import Symmetry
from .._sampling.plan import Plan
from .average import Average
from .sums import channel_elements, split_onto

_SLIDING_WINDOW, _STANDING_WINDOW = 6.0, 4.3
"""The reach of the Fermi liquid's form, over the lowest node. Less leaves a ripple at its end, and
more relies on the form where it no longer holds."""
_LEAST_STRENGTH = 0.01
"""With less, the window would fall between the points of the grid."""
_BENDS = np.geomspace(1e-3, 30, 60)
"""Where the form may turn from ω² to 1 / ω², in units of the window."""


def reach_of_form(plan: Plan, orbital: int) -> float:
    window = _STANDING_WINDOW if plan.quiet else _SLIDING_WINDOW
    return float(window * plan.fermi_liquid * plan.lowest[orbital])


def _fermi_liquid(x: Array, window: Array, heat: float, weights: Array) -> Array:
    """For each replica a shape of weight 1, with about the first two moments of `weights`."""
    means = weights @ np.c_[x, x * x] / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    plain = window * np.gradient(x) * (x * x + heat**2)

    def bent(at: Array) -> Array:
        return np.asarray(plain / (1 + (x / at[:, None]) ** 2) ** 2)

    family = bent(_BENDS)
    bends = np.exp(np.interp(means[:, 1], family @ (x * x) / family.sum(axis=1), np.log(_BENDS)))
    skews = np.clip(means[:, :1] / (means[:, 1:] + 1e-300), -1, 1)
    shapes = bent(bends) * np.exp(skews * x)
    return np.asarray(shapes / shapes.sum(axis=1, keepdims=True))


def continued(mean: Average, symmetry: Symmetry, plan: Plan) -> Average:
    """The weight within the window keeps its low moments, so Σ hardly changes above it."""
    if plan.fermi_liquid < _LEAST_STRENGTH:
        return mean
    problem, residues = symmetry.problem, mean.residues.copy()
    for flavor, elements, on_diagonal in channel_elements(symmetry.channels, problem.is_real):
        reach = reach_of_form(plan, flavor % problem.n_orbitals)
        near = np.abs(mean.energies) < 3 * reach
        x = mean.energies[near] / reach
        window = np.exp(-(x**4))
        own = residues[:, elements][..., near]
        taken = plan.fermi_liquid * window * own
        trace = taken[:, on_diagonal].sum(axis=1)
        shapes = _fermi_liquid(x, window, problem.first_matsubara / reach, trace)
        own += taken.sum(axis=-1, keepdims=True) * shapes[:, None] - taken
        residues[:, elements, near] = own
    return replace(mean, residues=residues)


def with_lone_poles(mean: Average, lone_poles: Array, centred: bool) -> Average:
    """Puts each channel's lone pole on the grid, at its mean energy; or at zero, if `centred`."""
    weights, moments = np.moveaxis(lone_poles, -1, 0)
    if not weights.any():
        return mean
    replicas, elements = np.nonzero(weights)
    weights = weights[replicas, elements]
    lower, shares = split_onto(mean.energies, moments[replicas, elements] / weights * (not centred))
    residues = mean.residues.copy()
    residues[replicas[:, None], elements[:, None], lower[:, None] + [0, 1]] += (
        weights[:, None] * shares
    )
    return replace(mean, residues=residues)
