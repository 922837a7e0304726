"""What the solver needs of a bath."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ..._base.numerics import Array, Tree


class Levels(NamedTuple):
    """Δ(z) = constant + Σ couplings² / (z − energies)."""

    constant: float
    energies: Array
    couplings: Array

    def __call__(self, z: Array) -> Array:
        total = np.full(z.shape, self.constant, complex)
        for energy, coupling in zip(self.energies, self.couplings, strict=True):
            total += coupling**2 / (z - energy)
        return total

    def state(self) -> Tree:
        return {"constant": self.constant, "energies": self.energies, "couplings": self.couplings}

    @classmethod
    def restore(cls, state: Tree) -> "Levels":
        return cls(state["constant"], state["energies"], state["couplings"])

    @property
    def scale(self) -> float:
        return float(np.abs(np.r_[self.constant, self.energies, self.couplings]).max())


class Bath(ABC):
    """A causal hybridization function. Call it with any array of z with Im z > 0."""

    input_change: float = 0.0
    """The largest difference between the given table and the causal Δ that stands for it."""

    _levels: Levels | None = None
    """Set if the bath is a finite sum of poles."""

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
