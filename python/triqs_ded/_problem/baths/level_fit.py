"""Recognizes Matsubara data that come from a few bath levels."""

import numpy as np

from ..._base.numerics import Array, hermitian_part
from .base import Levels
from .density_fit import representative_rows
from .hermitian import absorptive_part, largest_norm, trace

_MOST_LEVELS = 10
_EXACT = 1e-11
_CLIFF = 1e6
"""A continuum too is fitted ever better by more levels, but never by this factor in one step."""
_EXACT_MATRIX = 1e-9
"""Looser, since the energies are fitted to the trace alone. Residues below it are rounding."""
_POLISHABLE = 1e4
"""Times the allowed misfit. Beyond this, more than rounding is amiss."""
_MOST_POLISHED = 200
"""Couplings. The work grows with the square of their number."""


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


def _polished(levels: Levels, z: Array, delta: Array) -> Levels:
    """A Gauss-Newton step on the whole matrix, which tells close levels apart far better than the
    trace does."""
    constant, energies, couplings = levels
    n, units = len(constant), [1] if levels.is_real else [1, 1j]
    distinct, which = np.unique(energies, return_inverse=True)
    poles, steps = 1 / (z - energies[:, None]), np.kron(np.c_[units], np.eye(n))
    shifts = hermitian_part(np.einsum("pa,qb->pqab", steps, np.eye(n))).reshape(-1, n, n)
    slopes = np.einsum("kz,ka,kb->kzab", poles**2, couplings, couplings.conj())
    turns = 2 * hermitian_part(np.einsum("pa,kb->kpab", steps, couplings.conj()))
    columns = np.r_[
        shifts[:, None] * np.ones((len(z), 1, 1)),
        np.tensordot(np.eye(len(distinct))[which], slopes, (0, 0)),
        np.einsum("kz,kpab->kpzab", poles, turns).reshape(-1, *delta.shape),
    ].reshape(-1, delta.size)
    rest = (delta - levels(z)).ravel()
    x = np.linalg.lstsq(np.c_[columns.real, columns.imag].T, np.r_[rest.real, rest.imag], 1e-11)[0]
    shift, moves, turn = np.split(x, np.cumsum([len(shifts), len(distinct)]))
    return Levels(
        constant + np.tensordot(shift, shifts, 1),
        energies + moves[which],
        couplings + turn.reshape(len(energies), -1) @ steps,
    )


def find_matrix_levels(wn: Array, delta: Array, *, is_real: bool) -> Levels | None:
    """Positive residues cannot cancel in the trace, so it shows every energy."""
    summed = find_levels(wn, trace(delta))
    if summed is None or not len(summed.energies):
        return None
    rows = representative_rows(len(wn), 12, 20)
    columns = np.c_[np.ones(len(rows)), 1 / (1j * wn[rows, None] - summed.energies)]
    norms = np.linalg.norm(columns, axis=0)
    inverse = np.linalg.pinv(np.r_[columns.real, columns.imag] / norms) / norms[:, None]
    parts = np.r_[hermitian_part(delta[rows]), absorptive_part(delta[rows])]
    solution = hermitian_part(np.tensordot(inverse, parts.real if is_real else parts, 1))
    size = largest_norm(delta[rows] - solution[0])
    allowed = _EXACT_MATRIX * (size + 1e-3 * wn[:, None, None])
    weights, vectors = np.linalg.eigh(solution[1:])
    effects = weights / np.abs(1j * wn[0] - summed.energies[:, None])
    # Close levels share their weights less precisely than their sum fits. The fewest that fit win.
    for least in size * _EXACT_MATRIX * np.array([1e3, 30, 1]):
        which, column = np.nonzero(effects > least)
        couplings = vectors[which, :, column] * np.sqrt(weights[which, column, None])
        order = np.argsort(summed.energies[which], kind="stable")
        levels = Levels(solution[0], summed.energies[which][order], couplings[order])
        for _ in range(3):
            misfit = np.max(np.abs(levels(1j * wn) - delta) / allowed)
            if misfit <= 1:
                return levels
            if misfit > _POLISHABLE or not 0 < couplings.size <= _MOST_POLISHED:
                break
            levels = _polished(levels, 1j * wn[rows], delta[rows])
    return None
