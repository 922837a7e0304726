"""Recognizes Matsubara data that come from a few bath levels."""

import numpy as np

from ..._base.numerics import Array
from .base import Levels
from .density_fit import representative_rows

_MOST_LEVELS = 10
_EXACT = 1e-11
_CLIFF = 1e6
"""A continuum too is fitted ever better by more levels, but never by this factor in one step."""


def _refine(z: Array, delta: Array, energies: Array) -> Levels:
    """Gauss-Newton steps for the energies; the constant and the weights enter linearly."""

    def least_squares(columns: Array) -> Array:
        matrix = np.c_[np.ones(len(z)), columns]
        norms = np.linalg.norm(matrix, axis=0)
        stacked = np.r_[matrix.real, matrix.imag] / norms
        return np.asarray(
            np.linalg.lstsq(stacked, np.r_[delta.real, delta.imag], rcond=None)[0] / norms
        )

    for _ in range(3):
        poles = 1 / (z[:, None] - energies)
        weights, slopes = np.split(least_squares(np.c_[poles, poles**2])[1:], 2)
        if not np.all(weights > 0):
            break
        limit = np.abs(z[0] - energies) / 2
        energies = energies + np.clip(slopes, -limit * weights, limit * weights) / weights
    solution = least_squares(1 / (z[:, None] - energies))
    return Levels(float(solution[0]), energies, np.sqrt(solution[1:].clip(0)))


def find_levels(wn: Array, delta: Array) -> Levels | None:
    # Δ = iω − 1/G₀ carries rounding errors in proportion to ω.
    constant = float(np.median(delta.real))
    if np.all(np.abs(delta - constant) <= _EXACT * (wn + abs(constant))):
        return Levels(constant, np.empty(0), np.empty(0))
    rows = representative_rows(len(wn), 12, 20)
    z, values = 1j * wn[rows], delta[rows]
    # The range of the Pick matrix is spanned by the functions 1 / (z − level).
    pick = (values[:, None] - values.conj()) / (z.conj() - z[:, None])
    basis = np.linalg.svd(pick)[0]
    size = np.abs(delta - delta[-1].real).max()
    previous = np.inf
    for n in range(1, min(_MOST_LEVELS, len(rows) // 2) + 1):
        span = basis[:, :n]
        shift = np.linalg.lstsq(np.c_[span, np.ones(len(z))], z[:, None] * span, rcond=None)[0][:n]
        levels = _refine(z, values, np.sort(np.linalg.eigvals(shift).real))
        error = np.max(np.abs(levels(1j * wn) - delta) / (size + 1e-3 * wn))
        if error <= _EXACT:
            return levels if previous >= _CLIFF * error else None
        previous = min(previous, error)
    return None
