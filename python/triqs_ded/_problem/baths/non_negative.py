"""Least squares with non-negative unknowns."""

import math

import numpy as np

from ..._base.numerics import Array, single_threaded_blas

_NEGLIGIBLE_GAIN = 1e-14
"""The overlap of a column with the residual, relative to the target, that is rounding."""
_STEPS_PER_COLUMN = 30


def non_negative_fit(matrix: Array, target: Array) -> Array:
    from scipy.optimize import lsq_linear, nnls

    with single_threaded_blas():
        try:
            return np.asarray(nnls(matrix, target, maxiter=_STEPS_PER_COLUMN * matrix.shape[1])[0])
        except (RuntimeError, np.linalg.LinAlgError):
            # The nnls of some SciPy releases gives up on ill-conditioned problems.
            return np.asarray(lsq_linear(matrix, target, (0, np.inf), method="bvls").x).clip(0)


class _Span:
    """An orthonormal basis for a changing set of columns, and the target's fit within it."""

    def __init__(self, target: Array, most: int) -> None:
        self._target = target
        self._basis, self._overlaps = np.empty((most, len(target))), np.empty(most)
        self._weights = np.zeros((most, most))
        """[column, basis vector]: how the columns make up the basis."""
        self.members: list[int] = []

    def start_with(self, members: Array, columns: Array) -> None:
        k, (basis, triangle) = len(members), np.linalg.qr(columns[members].T)
        self._basis[:k], self._overlaps[:k] = basis.T, self._target @ basis
        self._weights[:k, :k], self.members = np.linalg.inv(triangle), members.tolist()

    def solution(self) -> Array:
        k = len(self.members)
        return np.asarray(self._weights[:k, :k] @ self._overlaps[:k])

    def residual(self) -> Array:
        k = len(self.members)
        return np.asarray(self._target - self._overlaps[:k] @ self._basis[:k])

    def add(self, index: int, column: Array, residual: Array) -> bool:
        """False, and no change, if rounding leaves the column no positive weight."""
        k = len(self.members)
        basis = self._basis[:k]
        within = basis @ column
        rest = column - within @ basis
        # One pass of Gram-Schmidt is not orthogonal enough.
        more = basis @ rest
        rest -= more @ basis
        if not (overlap := rest @ residual) > 0:
            return False
        norm = math.sqrt(rest @ rest)
        self._basis[k], self._overlaps[k] = rest / norm, overlap / norm
        self._weights[:k, k] = self._weights[:k, :k] @ (within + more) / -norm
        self._weights[k, :k], self._weights[k, k] = 0, 1 / norm
        self.members.append(index)
        return True

    def remove(self, place: int) -> None:
        """A reflection leaves the last basis vector alone to use it. The last member moves up."""
        k = len(self.members)
        basis, overlaps, weights = self._basis[:k], self._overlaps[:k], self._weights[:k, :k]
        normal = weights[place].copy()
        normal[-1] += math.copysign(math.sqrt(normal @ normal), normal[-1])
        normal *= math.sqrt(2 / (normal @ normal))
        basis -= normal[:, None] * (normal @ basis)
        overlaps -= normal * (normal @ overlaps)
        weights -= (weights @ normal)[:, None] * normal
        weights[place], self.members[place] = weights[-1], self.members[-1]
        self.members.pop()


def _settled(span: _Span, values: Array) -> Array:
    """Goes from positive values towards the free solution, dropping each that reaches zero."""
    while (wanted := span.solution()).min(initial=1) <= 0:
        falling = np.flatnonzero(wanted <= 0)
        shares = values[falling] / (values[falling] - wanted[falling])
        place = int(falling[shares.argmin()])
        values = values + shares.min() * (wanted - values)
        values[place] = values[-1]
        values = values[:-1]
        span.remove(place)
    return wanted


def regular_non_negative_fit(matrix: Array, target: Array, guess: Array | None = None) -> Array:
    """For columns that a penalty keeps independent, by the method of Lawson and Hanson.

    It takes half as long again as SciPy's, whose import takes as long as thirty such fits. The
    solution of a similar problem, as a `guess`, saves most of its steps.
    """
    columns = np.ascontiguousarray(matrix.T)
    least_gains = _NEGLIGIBLE_GAIN * np.linalg.norm(columns, axis=1) * np.linalg.norm(target)
    span, values = _Span(target, len(columns)), np.empty(0)
    if guess is not None and guess.any():
        span.start_with(np.flatnonzero(guess), columns)
        values = _settled(span, guess[guess > 0])
    for _ in range(_STEPS_PER_COLUMN * len(columns)):
        residual = span.residual()
        gains = columns @ residual - least_gains
        gains[span.members] = 0
        best = int(gains.argmax())
        if gains[best] <= 0 or not span.add(best, columns[best], residual):
            solution = np.zeros(len(columns))
            solution[span.members] = values
            return solution
        values = _settled(span, np.append(values, 0))
    return non_negative_fit(matrix, target)
