"""A bath given as a list of levels."""

from typing import Any

import numpy as np

from ..._base.checks import ROUNDING, finite_array, real_array
from ..._base.numerics import Array, Tree
from .base import Bath, Levels
from .blocks import WEAKEST_LINK, Split, across, joined_sets, shared_baths
from .hermitian import trace

_EIGENVALUE_ROUNDING = 1e-13
"""Relative to the largest eigenvalue. More would merge the lowest levels of a logarithmic bath."""


class DiscreteBath(Bath):
    """Δ(z) = Σ couplings² / (z − energies). Two empty lists give an isolated atom.

    `couplings[level, a]`, real or complex, give one bath for several orbitals:
    Δ[a, b] = Σ couplings[level, a] conj(couplings[level, b]) / (z − energies[level]).
    """

    def __init__(self, energies: Any, couplings: Any) -> None:
        self.energies = np.atleast_1d(real_array("energies", energies))
        self.couplings = np.atleast_1d(finite_array("couplings", couplings))
        shape = self.couplings.shape
        if self.energies.shape != shape[:1] or len(shape) > 2 or 0 in shape[1:]:
            raise ValueError(
                f"energies has the shape {self.energies.shape} and couplings {shape}; give two "
                "lists of equal length, or couplings[level, orbital]"
            )
        if len(shape) == 2:
            self._read_matrix()
            return
        self.couplings = real_array("couplings", self.couplings)
        distinct, which = np.unique(self.energies, return_inverse=True)
        weights = np.bincount(which, self.couplings**2, len(distinct))
        self._levels = Levels(0.0, distinct[weights > 0], np.sqrt(weights[weights > 0]))

    def _read_matrix(self) -> None:
        size = self._size = self.couplings.shape[1]
        energies, residues = _residues(self.energies, self.couplings)
        largest = np.abs(residues).max(axis=0, initial=0)
        diagonal = np.sqrt(np.diag(largest))
        faint = np.maximum(WEAKEST_LINK * np.outer(diagonal, diagonal), ROUNDING * largest.max())
        sets = joined_sets(largest > faint)
        if len(sets) == 1 and size > 1:
            self._levels = _fewest_levels(energies, residues)
            self._is_real = self._levels.is_real
            return

        def make(orbitals: list[int], part: Array) -> Bath:
            # The dropped links leave traces of the other blocks' levels.
            weights = trace(part).real
            least = max(WEAKEST_LINK**2 * weights.max(initial=0), ROUNDING**2 * largest.max())
            kept = weights > least
            if len(orbitals) == 1:
                return DiscreteBath(energies[kept], np.sqrt(weights[kept]))
            levels = _fewest_levels(energies[kept], part[kept])
            return DiscreteBath(levels.energies, levels.couplings)

        self._split = Split(shared_baths(sets, residues, make), np.zeros((size, size)))
        self._is_real = self._split.is_real
        # A dropped residue changes Δ by so much at a typical distance from its pole.
        self.input_change = float(largest[across(sets)].max(initial=0)) / (self._scale or 1.0)

    @property
    def _poles(self) -> Levels | Split:
        poles = self._levels or self._split
        assert poles is not None
        return poles

    def _evaluate(self, z: Array) -> Array:
        return self._poles(z)

    @property
    def _scale(self) -> float:
        return self._poles.scale

    def _state(self) -> Tree:
        return {"energies": self.energies, "couplings": self.couplings}

    def __repr__(self) -> str:
        return f"DiscreteBath({len(self.energies)} levels{self._orbitals_label})"


def _residues(energies: Array, couplings: Array) -> tuple[Array, Array]:
    """The distinct energies in rising order, and the residue [a, b] at each."""
    order = np.argsort(energies, kind="stable")
    energies, couplings = energies[order], couplings[order]
    rounding = _EIGENVALUE_ROUNDING * np.abs(energies).max(initial=0)
    first = np.flatnonzero(np.diff(energies, prepend=-np.inf) > rounding)
    products = couplings[:, :, None] * couplings[:, None].conj()
    return energies[first], np.add.reduceat(products, first)


def _fewest_levels(energies: Array, residues: Array) -> Levels:
    if np.all(np.abs(residues.imag) <= ROUNDING * np.abs(residues).max(axis=(1, 2), keepdims=True)):
        residues = residues.real
    weights, vectors = np.linalg.eigh(residues)
    which, column = np.nonzero(weights > _EIGENVALUE_ROUNDING * weights[:, -1:])
    couplings = vectors[which, :, column] * np.sqrt(weights[which, column, None])
    return Levels(np.zeros_like(residues[0]), energies[which], couplings)
