"""Turns the lines of finite samples into the spectrum of an infinite bath.

A sample's excitations lie near its nodes, whatever its twist. So their mean lacks lines below the
lowest node, and ripples above it, although the weight in each range of energies is right.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from .._base.numerics import Array, diagonal
from .._ensemble.anchoring import Anchor
from .._ensemble.smoothing import Density, fitted_smoothing
from .._problem.problem import Problem
from .._problem.scales import continuum
from .._sampling.plan import Plan
from .fluctuations import Lines, is_fermi_liquid

LEAST_BROADENING = 0.04
"""Relative to the energy. It hides the grid, and gives a Curie term a width of T / 4."""
_UNRESOLVED = 3.0
"""In units of the lowest node. Less leaves the gap below the first line; more lets the assumed
shape, and not the samples, decide χ(0)."""
_LEAST_SHARE = 0.02
"""Of the lowest node: ten steps of the grid."""
_WIDER, _FINEST = 1.6, 0.3
"""The smoothing, over that of Σ: the lines slide less than its poles do. Around zero it is finer,
as the shape there has been put in."""


def finest_resolved(problem: Problem, plan: Plan) -> float:
    """The levels of a narrow bath lie closer than the lowest node, however hot it is. From the
    height y, a band of half width D looks like a continuum to the share D² / (D² + y²)."""
    y = float(plan.lowest.min())
    seen = continuum(lambda z: diagonal(problem.hybridization(z)).sum(axis=-1), np.array([1j * y]))
    half_width = y * math.sqrt(seen[0] / max(1 - seen[0], 1e-12))
    return max(half_width / (2 * plan.n_sites), _LEAST_SHARE * y)


def _unresolved(lines: Lines) -> Array:
    return np.asarray(1 / (1 + (lines.energies / (_UNRESOLVED * lines.lowest)) ** 4))


def _relaxation(lines: Lines, widths: Array) -> Array:
    """[width, energy]: unresolved lines of total weight 1, whose Im χ / ω is a Lorentzian."""
    kernel = lines.static_kernel
    flat = _unresolved(lines) * np.gradient(lines.energies) / np.where(kernel > 0, kernel, np.inf)
    shapes = flat / (1 + (lines.energies / widths[:, None]) ** 2)
    return np.asarray(shapes / shapes.sum(axis=1, keepdims=True))


def _respread(lines: Lines, widths: Array, share: float = 1.0) -> Lines:
    moved = share * _unresolved(lines)
    spread = (lines.weights @ moved)[:, None] * _relaxation(lines, widths)
    return replace(lines, weights=lines.weights * (1 - moved) + spread)


def _median_energies(lines: Lines) -> Array:
    """Below which half of χ(0) arises: for a Lorentzian, its half width."""
    order = np.argsort(np.abs(lines.energies))
    below = np.cumsum((lines.weights * lines.static_kernel)[:, order], axis=1)
    medians = [np.interp(x[-1] / 2, x, np.abs(lines.energies)[order]) for x in below]
    return np.maximum(medians, lines.lowest)


def continued(lines: Lines, plan: Plan) -> Lines:
    """A Fermi liquid has Im χ ∝ ω below the lowest node too, unless the samples resolve T."""
    share = 1 - (math.pi / lines.beta / lines.lowest) ** 2
    if not is_fermi_liquid(plan) or share < 1e-9:
        return lines
    result = _respread(lines, np.array([np.inf]))
    for _ in range(2):
        result = _respread(lines, _median_energies(result))
    return replace(lines, weights=lines.weights + share * (result.weights - lines.weights))


def _with_relaxation_peak(lines: Lines) -> Lines:
    """At T > 0 the unresolved lines, the Curie term among them, become one peak. Their weight and
    their part in χ(0) fix its width."""
    widths, low = lines.lowest * np.geomspace(1e2, 1e-4, 200), lines.weights * _unresolved(lines)
    ratios = low @ lines.static_kernel / np.maximum(low.sum(axis=1), 1e-300)
    return _respread(
        lines, np.interp(ratios, _relaxation(lines, widths) @ lines.static_kernel, widths)
    )


def _filled(lines: Lines, plan: Plan) -> Lines:
    if lines.beta < math.inf:
        return _with_relaxation_peak(lines)
    if is_fermi_liquid(plan):
        return lines
    # The lines of a degenerate level were moved to zero, and have no place on the real axis.
    kept = lines.energies != 0
    return replace(lines, energies=lines.energies[kept], weights=lines.weights[:, kept])


def _static_weights(lines: Lines) -> Array:
    """Their density is Im χ / ω."""
    return np.asarray(lines.weights * lines.static_kernel)


def smoothed(lines: Lines, main: Lines, smaller: Lines, plan: Plan, widen: float) -> Lines:
    """For the real axis. The means of two ensembles tell how."""
    lowest = lines.lowest
    lines, *means = (
        _filled(replace(x, lowest=widen * x.lowest), plan) for x in (lines, main, smaller)
    )
    first, second = (Density(each.energies, _static_weights(each)[0]) for each in means)
    smoothing = fitted_smoothing(first, second, _FINEST * main.lowest, heat=0.0, wider=_WIDER)
    found = [
        smoothing(Density(lines.energies, each), each, widen) for each in _static_weights(lines)
    ]
    kernel = lines.static_kernel
    weights = np.array(found) / np.where(kernel > 0, kernel, np.inf)
    return replace(lines, weights=weights, lowest=lowest)


def _kernels(lines: Lines, frequencies: Array, energies: Array) -> Array:
    """[sum, energy], for the sum rule, χ(0) and χ(iν)."""
    static = replace(lines, energies=energies).static_kernel
    dynamic = static * energies**2 / (energies**2 + frequencies[:, None] ** 2)
    return np.asarray(np.r_[[static > 0, static], dynamic])


def sums_of(lines: Lines, frequencies: Array) -> Array:
    """[replica, sum]."""
    return np.asarray(lines.weights @ _kernels(lines, frequencies, lines.energies).T)


def tilted(lines: Lines, frequencies: Array, sums: Array, errors: Array) -> Lines:
    """So that they have the `sums_of` others, within the errors[sum]."""
    if not np.isfinite(np.r_[lines.weights.ravel(), sums.ravel()]).all():
        return lines
    # At T = 0 an elastic line is in none of the sums, and must not move.
    is_free = lines.static_kernel > 0
    weights = lines.weights.copy()
    for own, wanted in zip(
        weights, np.broadcast_to(sums, (len(weights), len(errors))), strict=True
    ):
        anchor = Anchor(
            kernels=partial(_kernels, lines, frequencies),
            sums=wanted[:, None],
            sizes=wanted,
            errors=errors,
            basis=np.ones((1, 1, 1)),
            core=_UNRESOLVED * lines.lowest,
        )
        own[is_free] = anchor.tilted(lines.energies[is_free], own[None, is_free])[0]
    return replace(lines, weights=weights)
