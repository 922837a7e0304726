"""A piecewise-linear density of bath states and its Hilbert transform."""

from typing import Any, NamedTuple

import numpy as np

from ..._base.numerics import Array, Tree
from .hermitian import largest_norm, trace

_ELEMENTS_AT_ONCE = 1 << 15
_MANY_KNOTS = 2000
_FAR = 0.12


def _segment_integrals(z: Array, centres: Array, half_widths: Array) -> tuple[Array, Array]:
    """∫ f(x) dx / (z − x) over each segment, for f = 1 and for f rising from −1 to 1."""
    u = half_widths / (z[:, None] - centres)
    square = u * u
    # Far from a segment the closed form cancels, and the series is much faster too.
    odd = square / 13
    for order in (11, 9, 7, 5, 3):
        odd += 1 / order
        odd *= square
    near = np.abs(u.real) + np.abs(u.imag) > _FAR
    odd[near] = np.arctanh(u[near]) / u[near] - 1
    return 2 * u * (1 + odd), 2 * odd


def hat_transforms(z: Array, knots: Array) -> Array:
    """The matrix that takes the density at the knots to Δ(z)."""
    half_widths = np.diff(knots) / 2
    even, odd = _segment_integrals(z, knots[:-1] + half_widths, half_widths)
    matrix = np.zeros((len(z), len(knots)), complex)
    matrix[:, :-1] = (even - odd) / 2
    matrix[:, 1:] += (even + odd) / 2
    return matrix


def _predictable(knots: Array, values: Array, odd: Array) -> Array:
    if values.ndim == 1:
        others = np.delete(knots, odd), np.delete(values, odd)
        return np.asarray(
            np.abs(np.interp(knots[odd], *others) - values[odd]) <= 1e-6 * values.max()
        )
    share = (knots[odd] - knots[odd - 1]) / (knots[odd + 1] - knots[odd - 1])
    predicted = values[odd - 1] + share[:, None, None] * (values[odd + 1] - values[odd - 1])
    error = np.linalg.norm(predicted - values[odd], axis=(1, 2))
    return np.asarray(error <= 1e-6 * trace(values).real.max())


class Density(NamedTuple):
    """Δ(z) = constant + ∫ ρ(x) dx / (z − x), with ρ linear between the knots and zero outside.

    The values are non-negative numbers, or positive semidefinite matrices [knot, a, b].
    """

    constant: Any
    knots: Array
    values: Array

    def __call__(self, z: Array) -> Array:
        mean, rise = (self.values[1:] + self.values[:-1]) / 2, np.diff(self.values, axis=0) / 2
        half_widths = np.diff(self.knots) / 2
        filled = (mean if self.size is None else trace(mean).real) > 0
        centres = (self.knots[:-1] + half_widths)[filled]
        half_widths, mean, rise = half_widths[filled], mean[filled], rise[filled]
        if self.size is not None:
            mean, rise = (x.reshape(-1, self.size**2).astype(complex) for x in (mean, rise))
        points, which = np.unique(z.ravel(), return_inverse=True)
        total = np.empty((len(points), *mean.shape[1:]), complex)
        step = max(1, _ELEMENTS_AT_ONCE // max(1, len(centres)))
        for start in range(0, len(points), step):
            even, odd = _segment_integrals(points[start : start + step], centres, half_widths)
            total[start : start + step] = even @ mean + odd @ rise
        total = self.constant + total[which].reshape(z.shape + self.values.shape[1:])
        if self.size is not None and self.is_real:
            # A matrix product may round equal columns differently.
            total = (total + total.swapaxes(-1, -2)) / 2
        return np.asarray(total)

    @property
    def size(self) -> int | None:
        return self.values.shape[1] if self.values.ndim == 3 else None

    @property
    def is_real(self) -> bool:
        return np.isrealobj(self.constant) and np.isrealobj(self.values)

    def thinned(self) -> "Density":
        """Without the knots that their neighbours predict to 1e-6, if there are very many."""
        knots, values = self.knots, self.values
        while len(knots) > _MANY_KNOTS:
            odd = np.arange(1, len(knots) - 1, 2)
            needless = odd[_predictable(knots, values, odd)]
            if len(needless) < len(odd) / 10:
                break
            knots, values = np.delete(knots, needless), np.delete(values, needless, axis=0)
        return Density(self.constant, knots, values)

    def state(self) -> Tree:
        return {"constant": self.constant, "knots": self.knots, "values": self.values}

    @classmethod
    def restore(cls, state: Tree) -> "Density":
        return cls(state["constant"], state["knots"], state["values"])

    @property
    def scale(self) -> float:
        return float(
            np.pi * (self.values.max() if self.size is None else largest_norm(self.values))
        )
