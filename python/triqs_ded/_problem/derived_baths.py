"""Baths that follow from those of a problem. A file holds the problem, and never these."""

from collections.abc import Callable

import numpy as np

from .._base.numerics import Array, Tree, real_if_exact
from .baths import Bath
from .baths.base import Levels


class DerivedBath(Bath):
    def __init__(
        self,
        function: Callable[[Array], Array],
        size: int,
        scale: float,
        is_real: bool,
        levels: Levels | None,
    ) -> None:
        """`function` and `levels` are matrices, also for a single flavor."""
        self._function, self._typical = function, scale
        self._size, self._is_real = (size, is_real) if size > 1 else (None, True)
        if levels is not None and size == 1:
            constant, energies, couplings = levels
            levels = Levels(float(np.real(constant).item()), energies, np.abs(couplings[:, 0]))
        elif levels is not None and is_real:
            levels = Levels(np.real(levels.constant), levels.energies, _real_rows(levels))
        self._levels = levels

    def _evaluate(self, z: Array) -> Array:
        values = self._function(z)
        return values[..., 0, 0] if self._size is None else values

    @property
    def _scale(self) -> float:
        return self._typical

    def _state(self) -> Tree:
        raise TypeError("a derived bath is never stored")


def _real_rows(levels: Levels) -> Array:
    """The couplings of a bath whose residues are real, although the couplings may not be."""
    couplings = real_if_exact(levels.couplings)
    if np.isrealobj(couplings):
        return couplings
    rows = np.zeros(couplings.shape)
    for energy in np.unique(levels.energies):
        own = couplings[levels.energies == energy]
        _, singular, directions = np.linalg.svd(np.r_[own.real, own.imag], full_matrices=False)
        rank = min(len(own), len(singular))
        rows[np.flatnonzero(levels.energies == energy)[:rank]] = (singular[:, None] * directions)[
            :rank
        ]
    return rows


def matrix_levels(bath: Bath) -> Levels | None:
    """The levels of any bath, with a matrix as their constant and rows as their couplings."""
    if bath._levels is None or bath._size is not None:
        return bath._levels
    constant, energies, couplings = bath._levels
    return Levels(np.full((1, 1), constant), energies, couplings[:, None])
