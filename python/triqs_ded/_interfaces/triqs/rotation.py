"""The one real rotation that makes a matrix Δ diagonal at all frequencies, if there is one."""

import itertools

import numpy as np
from scipy.linalg import block_diag

from ..._base.numerics import Array, hermitian_part
from .table import Yardstick

_MOST_SWEEPS = 50
_BRANCH_CUT = 0.05 - np.pi / 4
"""Two equivalent sites need ±π/4. With the cut there, rounding would swap the orbitals."""


def _off_diagonal(matrices: Array) -> Array:
    return np.asarray(matrices * (1 - np.eye(matrices.shape[-1])))


def _jacobi_angle(splitting: Array, coupling: Array) -> float:
    """The angle that leaves the least sum of squares off the diagonal."""
    mixed = 4 * np.vdot(splitting, coupling).real
    gap = np.vdot(splitting, splitting).real - 4 * np.vdot(coupling, coupling).real
    angle = float(np.arctan2(mixed, gap)) / 4
    return angle + np.pi / 2 if angle < _BRANCH_CUT else angle


def _jacobi_rotation(delta: Array, yardstick: Yardstick, threshold: float) -> Array:
    """R such that Rᵀ Δ[frequency] R is as near to a diagonal as it can be.

    Jacobi's sweeps stay close to the given basis, and leave degenerate orbitals alone. So R
    changes smoothly along a self-consistency loop, and noise does not choose it.
    """
    n = delta.shape[-1]
    rotation, rotated = np.eye(n), delta.copy()
    if yardstick.is_negligible(_off_diagonal(rotated), threshold):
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
    return rotation


def diagonalizing_rotation(
    values: Array, interacts: Array, yardstick: Yardstick, threshold: float
) -> Array:
    """Within each spin, for h_loc0 + Δ over the flavors. The unit matrix if there is none, or if it
    would spread the interaction to flavors that have none and could be folded into the bath."""
    n = values.shape[-1] // 2
    unit, delta = np.eye(2 * n), values - hermitian_part(yardstick.mean(values))
    real = (delta + delta.swapaxes(1, 2)) / 2 * np.kron(np.eye(2), np.ones((n, n)))
    if not yardstick.is_negligible(delta - real, threshold):
        return unit
    by_spin = real[:, :n, :n], real[:, n:, n:]
    rotation: Array = block_diag(*(_jacobi_rotation(x, yardstick, threshold) for x in by_spin))
    is_diagonal = yardstick.is_negligible(_off_diagonal(rotation.T @ real @ rotation), threshold)
    return rotation if is_diagonal and not rotation[interacts][:, ~interacts].any() else unit
