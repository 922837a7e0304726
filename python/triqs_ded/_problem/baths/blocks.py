"""Splits a matrix bath into the sets of orbitals that its frequency-dependent part joins."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ..._base.checks import ROUNDING
from ..._base.numerics import Array, Tree, connected_sets, hermitian_part
from .base import Bath
from .hermitian import absorptive_part

WEAKEST_LINK = 1e-5
"""Relative to the geometric mean of the two diagonal elements. More would split more baths into
cheap blocks, and change G by as much."""


class Split(NamedTuple):
    """Δ(z) as independent blocks, plus a constant between them."""

    blocks: list[tuple[list[int], Bath]]
    between: Array

    def __call__(self, z: Array) -> Array:
        total: Array = np.zeros(z.shape + self.between.shape, complex) + self.between
        values = {bath: bath(z) for bath in self._distinct}
        for orbitals, bath in self.blocks:
            rows, columns = np.ix_(orbitals, orbitals)
            total[..., rows, columns] = values[bath].reshape(z.shape + 2 * (len(orbitals),))
        return total

    @property
    def _distinct(self) -> list[Bath]:
        return list(dict.fromkeys(bath for _, bath in self.blocks))

    @property
    def size(self) -> int:
        return len(self.between)

    @property
    def is_real(self) -> bool:
        return np.isrealobj(self.between) and all(bath._is_real for bath in self._distinct)

    @property
    def scale(self) -> float:
        return max(float(np.abs(self.between).max()), *(bath._scale for bath in self._distinct))

    @property
    def input_change(self) -> float:
        return max(bath.input_change for bath in self._distinct)

    def state(self) -> Tree:
        block_index = np.empty(self.size, int)
        for k, (orbitals, _) in enumerate(self.blocks):
            block_index[orbitals] = k
        return {
            "between": self.between,
            "block_index": block_index,
            "bath_index": np.array([self._distinct.index(bath) for _, bath in self.blocks]),
            "baths": {str(k): bath._state() for k, bath in enumerate(self._distinct)},
        }

    @classmethod
    def restore(cls, state: Tree, kind: type[Bath]) -> "Split":
        baths = {int(k): kind._restore(entry) for k, entry in state["baths"].items()}
        blocks = [
            (np.flatnonzero(state["block_index"] == k).tolist(), baths[int(which)])
            for k, which in enumerate(state["bath_index"])
        ]
        return cls(blocks, state["between"])


def joined_sets(links: Array) -> list[list[int]]:
    return connected_sets(len(links), np.argwhere(links))


def across(sets: list[list[int]]) -> Array:
    """[a, b]: whether the two orbitals lie in different sets."""
    size = sum(map(len, sets))
    apart = np.ones((size, size), bool)
    for orbitals in sets:
        apart[np.ix_(orbitals, orbitals)] = False
    return apart


def shared_baths(
    sets: list[list[int]], matrices: Array, make: Callable[[list[int], Array], Bath]
) -> list[tuple[list[int], Bath]]:
    """A bath for each set from its part of `matrices`; one for all parts that agree."""
    known: list[tuple[Array, Bath]] = []
    blocks = []
    for orbitals in sets:
        part = matrices[:, orbitals][:, :, orbitals]
        rounding = ROUNDING * np.abs(part).max(initial=0)
        for other, bath in known:
            if other.shape == part.shape and np.all(np.abs(other - part) <= rounding):
                blocks.append((orbitals, bath))
                break
        else:
            try:
                known.append((part, make(orbitals, part)))
            except ValueError as error:
                raise ValueError(f"in the block of the orbitals {orbitals}, {error}") from None
            blocks.append((orbitals, known[-1][1]))
    return blocks


class Noise(Protocol):
    """Judges one element of a table, given as its Hermitian and absorptive parts [2, frequency]."""

    rounding: float

    def hides_variation(self, parts: Array) -> bool: ...

    def hides_constant(self, parts: Array) -> bool: ...


class Structure:
    """Which parts of a table delta[frequency, a, b] stand out from rounding and noise."""

    def __init__(self, delta: Array, noise: Noise) -> None:
        self._delta, self._noise = delta, noise
        self._parts = np.array([hermitian_part(delta), absorptive_part(delta)])
        self.constant = self._parts[0].mean(axis=0)
        self._variation = np.abs(delta - self.constant).max(axis=0)
        diagonal = np.sqrt(np.diag(self._variation))
        self._faint = np.maximum(WEAKEST_LINK * np.outer(diagonal, diagonal), noise.rounding)
        self.varies = np.zeros(self.constant.shape, bool)
        for a, b in zip(*np.triu_indices(len(diagonal)), strict=True):
            if max(self._variation[a, b], self._variation[b, a]) > self._faint[a, b]:
                self.varies[a, b] = not noise.hides_variation(self._parts[:, :, a, b])
        self.sets = joined_sets(self.varies)

    @property
    def is_irreducible(self) -> bool:
        return len(self.sets) == 1 and len(self.constant) > 1

    def is_symmetric(self, orbitals: list[int]) -> bool:
        return all(
            np.abs(part).max() <= self._noise.rounding
            or (self._noise.hides_variation(part) and self._noise.hides_constant(part))
            for part in (self._parts[:, :, a, b].imag for a in orbitals for b in orbitals if a < b)
        )

    def split(self, make: Callable[[list[int], Array], Bath], delta: Array) -> tuple[Split, float]:
        """The baths that `make` gives for the blocks of `delta`, and the largest change by it."""
        apart = across(self.sets)
        upper = np.zeros(apart.shape, complex)
        for a, b in np.argwhere(np.triu(apart)):
            for unit in (1, 1j):
                part = (self._parts[:, :, a, b] / unit).real
                constant = part[0].mean()
                if abs(constant) > self._faint[a, b] and not self._noise.hides_constant(part):
                    upper[a, b] += unit * constant
        between = upper + upper.conj().T if upper.imag.any() else (upper + upper.T).real
        split = Split(shared_baths(self.sets, delta, make), between)
        bare = [orbitals[0] for orbitals in self.sets if self.has_no_bath(orbitals)]
        dropped = np.abs(self._delta - between)[:, apart].max(initial=0)
        return split, float(max(dropped, split.input_change, *np.diag(self._variation)[bare]))

    def has_no_bath(self, orbitals: list[int]) -> bool:
        return len(orbitals) == 1 and not self.varies[orbitals[0], orbitals[0]]
