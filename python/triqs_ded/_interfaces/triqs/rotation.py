"""The one real rotation that makes a matrix Δ diagonal at all frequencies, if there is one."""

import itertools

import numpy as np

from ..._base.numerics import Array
from .table import Yardstick

_MOST_SWEEPS = 50
_BRANCH_CUT = 0.05 - np.pi / 4
"""Two equivalent sites need ±π/4. With the cut there, rounding would swap the orbitals."""


def off_diagonal(matrices: Array) -> Array:
    return np.asarray(matrices * (1 - np.eye(matrices.shape[-1])))


def _jacobi_angle(splitting: Array, coupling: Array) -> float:
    """The angle that leaves the least sum of squares off the diagonal."""
    mixed = 4 * np.vdot(splitting, coupling).real
    gap = np.vdot(splitting, splitting).real - 4 * np.vdot(coupling, coupling).real
    angle = float(np.arctan2(mixed, gap)) / 4
    return angle + np.pi / 2 if angle < _BRANCH_CUT else angle


def diagonalizing_rotation(delta: Array, yardstick: Yardstick, threshold: float) -> Array:
    """R such that Rᵀ Δ[frequency] R is as near to a diagonal plus a constant as it can be.

    Jacobi's sweeps stay close to the given basis, and leave degenerate orbitals alone. So R
    changes smoothly along a self-consistency loop, and noise does not choose it.
    """
    n = delta.shape[-1]
    rotation, rotated = np.eye(n), delta - yardstick.constant(delta)
    if yardstick.is_negligible(off_diagonal(rotated), threshold):
        return rotation
    for _ in range(_MOST_SWEEPS):
        largest = 0.0
        for a, b in itertools.combinations(range(n), 2):
            splitting, coupling = rotated[:, a, a] - rotated[:, b, b], rotated[:, a, b]
            degenerate = all(yardstick.is_negligible(x, threshold) for x in (splitting, coupling))
            if degenerate or not coupling.any():
                continue
            angle = _jacobi_angle(yardstick.weights * splitting, yardstick.weights * coupling)
            turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
            for columns in (rotation, rotated, rotated.swapaxes(1, 2)):
                columns[..., [a, b]] = columns[..., [a, b]] @ turn
            largest = max(largest, abs(angle))
        if largest < 1e-14:
            break
    if yardstick.is_negligible(off_diagonal(rotated), threshold):
        return rotation
    # Something will be dropped in any basis. Leave the given one only for a clear gain.
    dynamic = delta - yardstick.limit(delta)
    before, after = (
        yardstick.size(off_diagonal(x)) for x in (dynamic, rotation.T @ dynamic @ rotation)
    )
    return rotation if after < before / 2 else np.eye(n)
