"""Σ and G on the real axis, where poles must be given a width."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._base.numerics import Array, connected_sets, hermitian_part, submatrix
from .._ensemble.average import Average
from .._problem.problem import Problem
from .._sampling.plan import Plan

_SHARPEST_PEAK = 0.02
"""Relative to its energy."""
_SMOOTHING = {1: 2.5, 2: -2.0, 3: 0.5}
"""Summing G(ω + i k η) with these factors spreads A over η, by a positive peak with tails x⁻⁶."""
_REACH = 16
"""Of that smoothing around a pole, in half widths. Beyond, it would only blur band edges."""
_NEGLIGIBLE = 1e-9

Sigma = Callable[[Array], Array]


def above_axis(plan: Plan, w: Array, eta: float | None) -> Array:
    return np.asarray(w + 1j * max(plan.eta if eta is None else eta, 1e-12 * plan.highest))


def _sigma(plan: Plan, mean: Average, z: Array, broadening: float | None) -> Array:
    if broadening is None and plan.smoothing:
        return mean.interpolated_sigma(z)
    distance = np.hypot(mean.energies, 2 * plan.lowest.min())
    widths = (plan.broadening if broadening is None else broadening) * distance
    return mean.sigma(z, widths if widths.any() else None)


def real_axis_sigma(
    plan: Plan, mean: Average, w: Array, broadening: float | None, eta: float | None
) -> Array:
    return _sigma(plan, mean, above_axis(plan, w, eta), broadening)


def _least_damping(problem: Problem, z: Array, sigma: Array, joined: list[list[int]]) -> Array:
    """[replica, z, flavor]. Flavors that G joins go by their least damped combination."""
    continuous = np.zeros(problem.n_flavors)
    for block, bath in problem.baths:
        continuous[list(block)] = bath._levels is None
    losses = hermitian_part(1j * (continuous * problem.hybridization(z) + sigma))
    damping = np.empty(losses.shape[:-1])
    for flavors in joined:
        damping[..., flavors] = np.linalg.eigvalsh(submatrix(losses, flavors))[..., :1]
    return np.abs(damping)


def _near_poles(
    problem: Problem, plan: Plan, sigma_at: Sigma, w: Array, joined: list[list[int]]
) -> Array:
    """[w, flavor]: 1 around a pole of G that is narrower than the sharpest peak, and 0 far from it.
    At a pole, an eigenvalue of the Hermitian part of 1 / G rises through zero."""
    unit, step = 2 * plan.lowest.min(), _SHARPEST_PEAK / 2
    places = np.arcsinh(w / unit) / step
    grid = np.unique(places.round()[:, None] + np.arange(-2 * _REACH, 2 * _REACH + 1))
    z = above_axis(plan, unit * np.sinh(step * grid), None)
    sigma = sigma_at(z)[:1]
    free = z[:, None, None] * np.eye(problem.n_flavors) - problem.levels - problem.hybridization(z)
    narrow = (
        _least_damping(problem, z, sigma, joined)[0] < 4 * step * np.hypot(z.real, unit)[:, None]
    )
    near = np.zeros((len(w), problem.n_flavors))
    for flavors in joined:
        values = np.linalg.eigvalsh(hermitian_part(submatrix(free - sigma[0], flavors)))
        rises = (np.diff(np.sum(values > 0, axis=1)) > 0) & (np.diff(grid) == 1)
        poles = grid[1:][rises & (narrow[1:] | narrow[:-1])[:, flavors[0]]] - 0.5
        distance = np.abs(places[:, None] - poles).min(axis=1, initial=100.0 * _REACH)
        near[:, flavors] = 1 / (1 + (distance[:, None] / _REACH) ** 8)
    return near


def real_axis_green(
    problem: Problem,
    plan: Plan,
    mean: Average,
    w: Array,
    broadening: float | None,
    eta: float | None,
) -> Array:
    """Where neither Δ nor Σ damps it, G can have a pole that no grid would resolve. Unless the
    user gives an `eta`, G is smoothed around it."""
    sigma_at = partial(_sigma, plan, mean, broadening=broadening)
    z = above_axis(plan, w, eta)
    sigma = sigma_at(z)
    green = problem.green(z, sigma)
    if eta is not None or plan.exact:
        return green
    width = _SHARPEST_PEAK * np.hypot(w, 2 * plan.lowest.min())
    joined = connected_sets(problem.n_flavors, np.argwhere(green.any(axis=(0, 1))))
    damping = _least_damping(problem, z, sigma, joined)
    shares = 1 / (1 + np.minimum(damping / width[:, None], 100) ** 8)
    near = shares.max(axis=(0, 2), initial=0) > _NEGLIGIBLE
    if near.any() and plan.smoothing:
        shares[:, near] *= _near_poles(problem, plan, sigma_at, w[near], joined)
        near = shares.max(axis=(0, 2)) > _NEGLIGIBLE
    lifted = {k: w[near] + 1j * k * width[near] for k in _SMOOTHING}
    smooth = sum(_SMOOTHING[k] * problem.green(x, sigma_at(x)) for k, x in lifted.items())
    share = shares[:, near, :, None]
    green[:, near] = (1 - share) * green[:, near] + share * smooth
    return green
