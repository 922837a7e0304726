"""Turns the lines of finite samples into the spectrum of an infinite bath.

A sample's excitations lie near its nodes, whatever its twist. So their mean lacks lines below the
lowest node, and ripples above it, although the weight in each range of energies is right.
"""

import math
from dataclasses import replace

import numpy as np

from .._base.numerics import Array, diagonal
from .._problem.problem import Problem
from .._problem.scales import continuum
from .._sampling.plan import Plan
from .fluctuations import Lines, is_fermi_liquid

LEAST_BROADENING = 0.04
"""Relative to the energy. It hides the grid, and gives a Curie term a width of T / 4."""
_UNRESOLVED = 3.0
"""In units of the lowest node. Less leaves the gap below the first line; more lets the assumed
shape, and not the samples, decide χ(0)."""
_SMOOTHING = 0.45
"""In units of the spacing of the nodes. Less leaves their ripple; more flattens real peaks."""
_LEAST_SMOOTHING = 0.2
"""The share of it that remains where the bath is no continuum, as in an insulator."""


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


def _ripple_phase(lines: Lines, plan: Plan, problem: Problem) -> Array:
    """For each energy, how many periods of the ripple lie below it."""
    spacing = math.log(1 + plan.highest / lines.lowest) / max(plan.n_sites - 2, 2)
    logs = np.arcsinh(10 * lines.energies / lines.lowest)
    y = np.geomspace(lines.lowest, lines.lowest + plan.highest, 20)
    seen = continuum(lambda z: diagonal(problem.hybridization(z)).sum(axis=-1), 1j * y)
    share = np.interp(np.abs(lines.energies), y, np.minimum.accumulate(seen))
    periods = spacing * np.maximum(share, _LEAST_SMOOTHING)
    return np.cumsum(np.r_[0, 2 * np.diff(logs) / (periods[1:] + periods[:-1])])


def _without_ripple(lines: Lines, phase: Array) -> Lines:
    """Smooths Im χ / ω, and multiplies it by the smoothed ratio of the old to the new. That stays
    positive, and unlike one smoothing it leaves power laws and broad peaks as they are."""
    kernel, steps = lines.static_kernel, np.gradient(lines.energies)
    distances = (phase[:, None] - phase) / _SMOOTHING
    window = np.exp(-np.minimum(distances**2 / 2, 200)) * np.gradient(phase)[:, None]
    window /= window.sum(axis=0)
    density = lines.weights * kernel / steps
    smooth = density @ window
    smooth *= (density / np.where(smooth > 0, smooth, 1)) @ window
    return replace(lines, weights=smooth * steps / np.where(kernel > 0, kernel, np.inf))


def _with_sums_of(original: Lines, lines: Lines) -> Lines:
    """Tilts the weights a little, so that the sum rule and χ(0) are those of the original."""
    kernel = lines.static_kernel
    sums = np.array([kernel > 0, kernel])
    weights = lines.weights.copy()
    for own, wanted in zip(weights, original.weights @ sums.T, strict=True):
        if np.all(wanted > 0):
            slow = kernel / (kernel + wanted[1] / wanted[0])
            tilts = np.array([slow, 1 - slow])
            matrix = (sums * own) @ tilts.T / wanted[:, None]
            change = np.linalg.lstsq(matrix, 1 - matrix.sum(axis=1), rcond=1e-2)[0]
            own *= np.maximum(1 + change @ tilts, 0)
    return replace(lines, weights=weights)


def smoothed(lines: Lines, plan: Plan, problem: Problem) -> Lines:
    """For the real axis."""
    if lines.beta == math.inf and not is_fermi_liquid(plan):
        # The lines of a degenerate level were moved to zero, and have no place on the real axis.
        kept = lines.energies != 0
        lines = replace(lines, energies=lines.energies[kept], weights=lines.weights[:, kept])
    filled = lines if lines.beta == math.inf else _with_relaxation_peak(lines)
    return _with_sums_of(lines, _without_ripple(filled, _ripple_phase(lines, plan, problem)))
