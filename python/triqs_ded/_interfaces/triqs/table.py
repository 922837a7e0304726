"""The one-body input as plain arrays, and what counts as large in it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base.checks import ROUNDING
from ..._base.numerics import Array

_TINY = 1e-5
_LARGEST_NOISE = 1e-2
_LOW_FREQUENCIES = 20


@dataclass(frozen=True, eq=False)
class Table:
    """h_loc0 + Δ = z − G₀⁻¹, on real frequencies or on positive Matsubara frequencies."""

    name: str
    """Of the container that it came from, for messages."""
    real_axis: bool
    frequencies: Array
    values: Array
    """[frequency, spin-orbital, spin-orbital]."""


@dataclass(frozen=True, eq=False)
class Yardstick:
    """Measures terms [frequency, ...] on the frequencies of a table.

    Inverting G₀ magnifies its errors by ω², so high frequencies count less by that factor.
    """

    table: Table
    interaction: float

    @cached_property
    def scale(self) -> float:
        """The interaction, or the frequency at which G₀ turns into its tail."""
        w, size = np.abs(self.table.frequencies), np.abs(self.table.values).max(axis=(1, 2))
        turn = w[(w >= size) & (w > 0)].min(initial=w.max())
        return float(max(self.interaction, turn, np.median(size) if self.table.real_axis else 0))

    @property
    def rounding(self) -> float:
        return 10 * ROUNDING * self.scale

    @property
    def tiny(self) -> float:
        """Below the digits of a tight-binding file, and far below any sampling error."""
        return _TINY * self.scale

    @cached_property
    def weights(self) -> Array:
        squares = self.scale**2 + self.table.frequencies**2
        return np.asarray(squares.min() / squares)

    def size(self, term: Array) -> float:
        return float(np.max(self.weights * np.abs(term).T, initial=0.0))

    def mean(self, term: Array) -> Array:
        """The constant that is nearest to the term."""
        return np.asarray(np.average(term, axis=0, weights=self.weights**2))

    def limit(self, term: Array) -> Array:
        """Its Hermitian part is an estimate of the term at infinite frequency."""
        w = np.abs(self.table.frequencies)
        return np.asarray(term[w >= w.max() / 2].mean(axis=0))

    def is_noise(self, term: Array) -> bool:
        """Whether the term is small, and no larger than its scatter between frequencies."""
        low = term if self.table.real_axis else term[:_LOW_FREQUENCIES]
        if len(low) < _LOW_FREQUENCIES // 2:
            return False
        scatter = np.median(np.abs(np.diff(low, 2, axis=0)), axis=0)
        limit = np.minimum(4 * scatter, _LARGEST_NOISE * self.scale) + self.rounding
        return bool(np.all(limit >= np.max(self.weights * np.abs(term).T, axis=-1).T))

    def is_negligible(self, term: Array, threshold: float) -> bool:
        return self.size(term) <= max(self.tiny, threshold) or self.is_noise(term)
