"""Gives the bands of a gapped fit the edges that bands have.

The density of least slope fades out softly, and the Hubbard bands of an insulator are very
sensitive to that. Among the densities that fit the data, this one has the least ∫ ρ³ / m², where m
is the first fit smoothed over a wide range. That makes ρ = m √(1 + Σ λ kernel), which ends in
square roots, like a band in three dimensions. The multipliers λ minimize a convex function.
"""

import numpy as np

from ..._base.numerics import Array
from .density import Density, hat_transforms

_SUBDIVISION = 4
_PRIOR_REACH = 15
"""In knots of the first fit. Less hands its soft edges on."""
_NEWTON_STEPS = 30


def _multipliers(
    matrix: Array, target: Array, prior: Array, penalty: float, start: Array
) -> tuple[Array, Array]:
    """Newton's method on the dual problem. Returns them, and ρ / m."""

    def dual(x: Array) -> tuple[float, Array]:
        square = np.maximum(1 + x @ matrix / prior, 0)
        return float(prior @ square**1.5 / 1.5 - x @ target + penalty * x @ x / 2), square

    x = start
    value, square = dual(x)
    for _ in range(_NEWTON_STEPS):
        gradient = matrix @ np.sqrt(square) - target + penalty * x
        if np.linalg.norm(gradient) < 0.01 + 0.02 * penalty * np.linalg.norm(x):
            break
        curvature = (square > 0) / (2 * prior * np.sqrt(square + 1e-4))
        step = np.linalg.solve((matrix * curvature) @ matrix.T + penalty * np.eye(len(x)), gradient)
        for length in 0.5 ** np.arange(15):
            trial = dual(x - length * step)
            if trial[0] <= value - 0.2 * length * step @ gradient:
                break
        x, (value, square) = x - length * step, trial
    return x, np.sqrt(square)


def with_band_edges(first: Density, y: Array, data: Array, noise: Array) -> Density | None:
    """A fit whose root-mean-square misfit is `noise`; None if none is found."""
    coarse = np.arange(len(first.knots))
    fine = np.arange(_SUBDIVISION * coarse[-1] + 1) / _SUBDIVISION
    knots = np.sinh(np.interp(fine, coarse, np.arcsinh(first.knots)))
    window = np.exp(-0.5 * ((fine[:, None] - coarse) / _PRIOR_REACH) ** 2)
    prior = window @ first.values / window.sum(axis=1)
    kernel, shares = hat_transforms(1j * y, knots) * prior, noise**-2.0 / np.sum(noise**-2.0)
    weighted = (kernel - shares @ kernel.real) / noise[:, None]
    rest = (data - shares @ data.real) / noise
    left, singular, right = np.linalg.svd(np.r_[weighted.real, weighted.imag], full_matrices=False)
    kept = singular > 1e-10 * singular[0]
    matrix, target = singular[kept, None] * right[kept], np.r_[rest.real, rest.imag] @ left[:, kept]

    multipliers, last, last_misfit = np.zeros(len(target)), np.ones(len(knots)), np.inf
    scaled = prior / prior.max() + 1e-12
    for penalty in 10 ** np.arange(2 * np.log10(singular[0]), -3, -0.5):
        multipliers, ratio = _multipliers(matrix, target, scaled, penalty, multipliers)
        misfit = np.sqrt(np.mean(np.abs(weighted @ ratio - rest) ** 2))
        if misfit < 1:
            # A blend with the last step makes the fit a continuous function of the data.
            ratio += (last - ratio) * (1 - misfit) / (last_misfit - misfit)
            return Density(float(shares @ (data - kernel @ ratio).real), knots, prior * ratio)
        last, last_misfit = ratio, misfit
    return None
