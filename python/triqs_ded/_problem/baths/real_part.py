"""What Re Δ(ω) adds to Im Δ(ω): a constant, and weight beyond the ends of the table."""

import numpy as np

from ..._base.numerics import Array, hermitian_part
from .density import Density, hat_transforms
from .hermitian import positive_part, trace
from .non_negative import non_negative_fit

_CHECKED_POINTS = 200
_PULL = 1e-3
"""A weak pull towards the edge values picks the flat continuation among equally good ones."""
_PENALTY, _ITERATIONS = 1e-4, 500
"""Of the alternating directions for matrices. A larger penalty finds the weights' signs sooner, and
their sizes later."""


def _real(values: Array) -> Array:
    return values.real if values.ndim == 1 else hermitian_part(values)


def _positive_weights(matrix: Array, target: Array) -> Array:
    """Least squares among non-negative numbers, or positive semidefinite matrices."""
    if target.ndim == 1:
        return non_negative_fit(matrix, target)
    inverse = np.linalg.inv(matrix.T @ matrix + _PENALTY * np.eye(matrix.shape[1]))
    weights = positive_part(np.tensordot(np.linalg.pinv(matrix), target, 1))
    base, excess = np.tensordot(inverse @ matrix.T, target, 1), np.zeros_like(weights)
    for _ in range(_ITERATIONS):
        free = base + _PENALTY * np.tensordot(inverse, weights - excess, 1) + excess
        weights = positive_part(free)
        excess = free - weights
    return weights


def _typical(rest: Array) -> Array:
    """The median, or for matrices one that depends on no basis: the least sum of distances."""
    if rest.ndim == 1:
        return np.asarray(np.median(rest))
    centre = rest.mean(axis=0)
    least = 1e-6 * np.linalg.norm(rest - centre, axis=(1, 2)).max()
    for _ in range(50 if least else 0):
        distances = np.linalg.norm(rest - centre, axis=(1, 2))
        centre = np.average(rest, axis=0, weights=least / (distances + least))
    return np.asarray(centre)


def follow_real_part(density: Density, real_part: Array) -> tuple[Density, Array]:
    """Adds the constant and the outer weight that best explain Re Δ; also returns what is left."""
    w = density.knots
    span = w[-1] - w[0]
    inner = np.unique(np.linspace(1, len(w) - 2, _CHECKED_POINTS).astype(int))
    z = w[inner] + 1e-13j * span
    distances = span * np.geomspace(1e-2, 1e4, 13)
    knots = np.r_[w[0] - distances[::-1], w, w[-1] + distances]
    outer = np.r_[: len(distances), len(knots) - len(distances) : len(knots)]
    summed = density.values if density.size is None else trace(density.values).real
    cut_off = np.repeat(summed[[0, -1]], len(distances)) > 1e-3 * summed.max()

    def unexplained(part: Density) -> Array:
        rest = real_part[inner] - _real(part(z))
        return np.asarray(rest.real if density.is_real else rest)

    if cut_off.any():
        nothing = np.zeros((len(distances), *density.values.shape[1:]))
        density = Density(density.constant, knots, np.r_[nothing, density.values, nothing])
        rest = unexplained(density)
        left = hat_transforms(z, knots[: len(distances) + 1])[:, :-1]
        right = hat_transforms(z, knots[-len(distances) - 1 :])[:, 1:]
        columns = np.c_[left, right].real[:, cut_off]
        edges = density.values[[len(distances), -len(distances) - 1]]
        flat = np.repeat(edges, len(distances), axis=0)[cut_off]
        weights = _positive_weights(
            np.r_[columns - columns.mean(axis=0), _PULL * np.eye(len(flat))],
            np.r_[rest - rest.mean(axis=0), _PULL * flat],
        )
        density.values[outer[cut_off]] = weights
        rest -= columns @ weights if density.size is None else np.tensordot(columns, weights, 1)
        constant = rest.mean(axis=0)
    else:
        rest = unexplained(density)
        constant = _typical(rest)
    mismatch = np.abs(rest - constant).reshape(len(rest), -1).max(axis=1)
    shift = float(constant) if density.size is None else hermitian_part(constant)
    return density._replace(constant=shift), mismatch
