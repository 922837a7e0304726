"""Σ and G on the real axis, where poles must be given a width."""

import numpy as np

from .._base.numerics import Array, connected_sets, hermitian_part, submatrix
from .._ensemble.average import Average
from .._problem.problem import Problem
from .._sampling.plan import Plan

_SHARPEST_PEAK = 0.02
"""Relative to its energy."""
_SMOOTHING = {1: 2.5, 2: -2.0, 3: 0.5}
"""Summing G(ω + i k η) with these factors spreads A over η, by a positive peak with tails x⁻⁶."""


def _points(plan: Plan, w: Array, eta: float | None) -> Array:
    return np.asarray(w + 1j * max(plan.eta if eta is None else eta, 1e-12 * plan.highest))


def _sigma(plan: Plan, mean: Average, z: Array, broadening: float | None) -> Array:
    distance = np.hypot(mean.energies, 2 * plan.lowest.min())
    widths = (plan.broadening if broadening is None else broadening) * distance
    if broadening is None and plan.widest < np.inf:
        widths = np.maximum(widths / np.hypot(1, widths / plan.widest), _SHARPEST_PEAK * distance)
    return mean.sigma(z, widths if widths.any() else None)


def real_axis_sigma(
    plan: Plan, mean: Average, w: Array, broadening: float | None, eta: float | None
) -> Array:
    return _sigma(plan, mean, _points(plan, w, eta), broadening)


def real_axis_green(
    problem: Problem,
    plan: Plan,
    mean: Average,
    w: Array,
    broadening: float | None,
    eta: float | None,
) -> Array:
    """Where neither Δ nor Σ damps it, G can have a pole that no grid would resolve. Unless the
    user gives an `eta`, G is smoothed there."""
    z = _points(plan, w, eta)
    sigma = _sigma(plan, mean, z, broadening)
    green = problem.green(z, sigma)
    if eta is not None or plan.exact:
        return green
    width = _SHARPEST_PEAK * np.hypot(w, 2 * plan.lowest.min())
    continuous = np.zeros(problem.n_flavors)
    for flavors, bath in problem.baths:
        continuous[list(flavors)] = bath._levels is None
    losses = hermitian_part(1j * (continuous * problem.hybridization(z) + sigma))
    # Flavors that G joins are smoothed alike, by their least damped combination, so that A >= 0.
    damping = np.empty(losses.shape[:-1])
    for joined in connected_sets(problem.n_flavors, np.argwhere(green.any(axis=(0, 1)))):
        damping[..., joined] = np.linalg.eigvalsh(submatrix(losses, joined))[..., :1]
    undamped = 1 / (1 + np.minimum(np.abs(damping) / width[:, None], 100) ** 8)
    near = undamped.max(axis=(0, 2), initial=0) > 1e-9
    lifted = {k: w[near] + 1j * k * width[near] for k in _SMOOTHING}
    smooth = sum(
        _SMOOTHING[k] * problem.green(x, _sigma(plan, mean, x, broadening))
        for k, x in lifted.items()
    )
    share = undamped[:, near, :, None]
    green[:, near] = (1 - share) * green[:, near] + share * smooth
    return green
