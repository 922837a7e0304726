"""What the solver needs of a bath."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ..._base.numerics import Array, Tree
from .hermitian import largest_norm


class Levels(NamedTuple):
    """Δ(z) = constant + Σ couplings² / (z − energies).

    For a matrix, couplings[level, a] conj(couplings[level, b]) stands for the square.
    """

    constant: Any
    energies: Array
    couplings: Array

    def __call__(self, z: Array) -> Array:
        total = np.full(z.shape + np.shape(self.constant), self.constant, complex)
        for energy, coupling in zip(self.energies, self.couplings, strict=True):
            if self.size is None:
                total += coupling**2 / (z - energy)
            else:
                total += np.outer(coupling, coupling.conj()) / (z[..., None, None] - energy)
        return total

    @property
    def size(self) -> int | None:
        return len(self.constant) if self.couplings.ndim == 2 else None

    @property
    def is_real(self) -> bool:
        return np.isrealobj(self.constant) and np.isrealobj(self.couplings)

    def state(self) -> Tree:
        return {"constant": self.constant, "energies": self.energies, "couplings": self.couplings}

    @classmethod
    def restore(cls, state: Tree) -> "Levels":
        return cls(state["constant"], state["energies"], state["couplings"])

    @property
    def scale(self) -> float:
        if self.size is None:
            return float(np.abs(np.r_[self.constant, self.energies, self.couplings]).max())
        strengths = np.linalg.norm(self.couplings, axis=1)
        return float(np.abs(np.r_[largest_norm(self.constant), self.energies, strengths]).max())


class Bath(ABC):
    """A causal hybridization function. Call it with any array of z with Im z > 0.

    A bath for m orbitals returns the shape z.shape + (m, m).
    """

    input_change: float = 0.0
    """The largest difference between the given table and the causal Δ that stands for it."""

    _levels: Levels | None = None
    """Set if the bath is a finite sum of poles, and does not split."""

    _size: int | None = None
    """The number of orbitals of a matrix bath."""

    _is_real: bool = True
    """Whether Δ(z) is a symmetric matrix, so that real couplings describe it."""

    _split: Any = None
    """A `Split`, set for a matrix bath that falls into blocks, or has one orbital."""

    def _blocks(self) -> list[tuple[list[int], "Bath"]]:
        """The sets of orbitals that the frequency-dependent part joins, each with its bath, which
        is a scalar one for a single orbital. Equal blocks share one bath."""
        return self._split.blocks if self._split else [(list(range(self._size or 1)), self)]

    @property
    def _between_blocks(self) -> Array:
        """The constant Hermitian matrix that the blocks leave of Δ."""
        return self._split.between if self._split else np.zeros(2 * (self._size or 1,))

    @property
    def _orbitals_label(self) -> str:
        return "" if self._size is None else f", {self._size} x {self._size}"

    def __call__(self, z: Any) -> Array:
        return self._evaluate(np.asarray(z, complex))

    @abstractmethod
    def _evaluate(self, z: Array) -> Array: ...

    @property
    @abstractmethod
    def _scale(self) -> float:
        """An energy typical of the bath, good to an order of magnitude."""

    @abstractmethod
    def _state(self) -> Tree: ...

    @classmethod
    def _restore(cls, state: Tree) -> "Bath":
        return cls(**state)
