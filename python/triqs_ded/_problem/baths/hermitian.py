"""Operations on stacks of matrices, [..., a, b]."""

import numpy as np

from ..._base.numerics import Array, adjoint, hermitian_part


def absorptive_part(matrices: Array) -> Array:
    """What Im is to a number. For a causal Δ it has no positive eigenvalue."""
    return np.asarray((matrices - adjoint(matrices)) * -0.5j)


def trace(matrices: Array) -> Array:
    return np.asarray(np.trace(matrices, axis1=-2, axis2=-1))


def largest_norm(matrices: Array) -> float:
    return float(np.linalg.norm(matrices, 2, axis=(-2, -1)).max())


def from_eigenpairs(values: Array, vectors: Array) -> Array:
    return hermitian_part((vectors * values[..., None, :]) @ adjoint(vectors))


def positive_part(matrices: Array) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    return from_eigenpairs(values.clip(0), vectors)


def largest_term(matrices: Array) -> str:
    """Names the element of delta at which `matrices` are largest."""
    a, b = np.unravel_index(np.argmax(np.abs(matrices)), matrices.shape)[-2:]
    return f"delta[:, {a}, {b}]"


class Coordinates:
    """Orthonormal real coordinates of the Hermitian, or the real symmetric, matrices of a size."""

    def __init__(self, size: int, *, is_real: bool) -> None:
        self._size = size
        rows, columns = np.triu_indices(size)
        factors = np.where(rows == columns, 1, np.sqrt(2))
        if not is_real:
            above = rows < columns
            rows, columns = np.r_[rows, rows[above]], np.r_[columns, columns[above]]
            factors = np.r_[factors, 1j * factors[above]]
        self.rows, self.columns, self._factors = rows, columns, factors

    def of(self, matrices: Array) -> Array:
        return np.asarray((matrices[..., self.rows, self.columns] * self._factors.conj()).real)

    def matrices(self, coordinates: Array) -> Array:
        upper = np.zeros((len(coordinates), self._size, self._size), self._factors.dtype)
        terms, n = coordinates * self._factors, self._size * (self._size + 1) // 2
        upper[:, self.rows[:n], self.columns[:n]] = terms[:, :n]
        upper[:, self.rows[n:], self.columns[n:]] += terms[:, n:]
        return hermitian_part(upper)

    def rotations(self, vectors: Array) -> Array:
        """[k, p, q]: coordinate q of V† E V, for each unitary V and the basis matrix E of p."""
        factors = self._factors[:, None]

        def rotation(v: Array) -> Array:
            left, right = v[:, self.rows].conj() * self._factors.conj() / 2, v[:, self.columns]
            direct = factors * left[self.rows] * right[self.columns]
            return np.asarray(
                (direct + factors.conj() * left[self.columns] * right[self.rows]).real
            )

        # One matrix at a time stays in the cache.
        return np.array([rotation(v) for v in vectors])
