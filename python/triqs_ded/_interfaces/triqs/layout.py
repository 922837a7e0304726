"""Where the blocks of a gf_struct lie among the spin-orbitals, which list all up spins first."""

import re
from collections.abc import Iterable, Mapping, Sized
from numbers import Integral
from typing import Any

import numpy as np

from ..._base.checks import integer
from ..._base.numerics import Array

_SPIN = re.compile(r"(?<![a-z])(up|down|dn|do)(?![a-z])", re.IGNORECASE)


def _sizes(gf_struct: Any) -> dict[str, int]:
    """Also takes the older forms: a dictionary, and lists of indices in place of sizes."""
    entries = gf_struct.items() if isinstance(gf_struct, Mapping) else gf_struct
    pairs = list(entries) if isinstance(entries, Iterable) else []
    if not pairs or not all(
        isinstance(pair, list | tuple) and len(pair) == 2 and isinstance(pair[0], str)
        for pair in pairs
    ):
        raise TypeError(
            f"gf_struct is {gf_struct!r:.80}; give pairs of a name and a size, such as "
            "[('up', 1), ('down', 1)]"
        )
    if len(dict(pairs)) < len(pairs):
        raise ValueError(f"gf_struct repeats a block name: {[name for name, _ in pairs]}")
    return {
        name: integer(
            f"the size of block {name!r}",
            len(size) if isinstance(size, Sized) and not isinstance(size, str) else size,
            1,
        )
        for name, size in pairs
    }


def _spin_order(sizes: dict[str, int]) -> list[str]:
    """The block names, up before down; within a spin by their number, else as they first appear."""
    spins = {name: [spin.lower() for spin in _SPIN.findall(name)] for name in sizes}
    if len(sizes) == 1 and not any(spins.values()) and sum(sizes.values()) % 2 == 0:
        return list(sizes)
    for name, found in spins.items():
        if len(found) != 1:
            raise ValueError(
                f"cannot tell the spin of block {name!r}; put 'up', or 'down' or 'dn', in each "
                "name (as in 'up_0'), or give one block of even size with all up spins first"
            )
    n_up = sum(size for name, size in sizes.items() if spins[name] == ["up"])
    if 2 * n_up != sum(sizes.values()):
        raise ValueError(
            f"gf_struct has {n_up} orbital(s) with spin up and {sum(sizes.values()) - n_up} with "
            "spin down; give both spins for every orbital"
        )
    labels = [_SPIN.sub("", name) for name in sizes]

    def place(name: str) -> tuple[bool, list[int], int]:
        label = _SPIN.sub("", name)
        return spins[name] != ["up"], [*map(int, re.findall(r"\d+", label))], labels.index(label)

    return sorted(sizes, key=place)


class Layout:
    def __init__(self, gf_struct: Any) -> None:
        self.sizes = _sizes(gf_struct)
        self.n_modes = sum(self.sizes.values())
        order = _spin_order(self.sizes)
        ends = dict(zip(order, np.cumsum([self.sizes[name] for name in order]), strict=True))
        self._slices = {
            name: slice(int(ends[name]) - size, int(ends[name]))
            for name, size in self.sizes.items()
        }

    @property
    def gf_struct(self) -> list[tuple[str, int]]:
        return list(self.sizes.items())

    def mode(self, name: str, indices: Any) -> int:
        """The spin-orbital of an operator's [block, index]."""
        block, index = indices if len(indices) == 2 else ("", None)
        if not (isinstance(index, Integral) and 0 <= int(index) < self.sizes.get(block, 0)):
            raise ValueError(
                f"{name} has an operator with the indices {tuple(indices)}, which are not in "
                f"gf_struct = {self.gf_struct}"
            )
        return int(self._slices[block].start) + int(index)

    def join(self, blocks: Mapping[str, Array]) -> Array:
        """Blocks [..., a, b] as one matrix over the spin-orbitals."""
        leading = next(iter(blocks.values())).shape[:-2]
        matrices = np.zeros((*leading, self.n_modes, self.n_modes), complex)
        for name, rows in self._slices.items():
            matrices[..., rows, rows] = blocks[name]
        return matrices

    def split(self, matrices: Array) -> dict[str, Array]:
        return {name: matrices[..., rows, rows].copy() for name, rows in self._slices.items()}


def split_spins(matrices: Array) -> Array:
    """[..., 2n, 2n] → [spin, ..., n, n]."""
    n = matrices.shape[-1] // 2
    return np.array([matrices[..., :n, :n], matrices[..., n:, n:]])


def join_spins(by_spin: Array) -> Array:
    n = by_spin.shape[-1]
    matrices = np.zeros((*by_spin.shape[1:-2], 2 * n, 2 * n), by_spin.dtype)
    matrices[..., :n, :n], matrices[..., n:, n:] = by_spin
    return matrices
