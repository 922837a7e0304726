"""Where the blocks of a gf_struct lie among the spin-orbitals: up spins first, if names tell."""

import re
from collections.abc import Iterable, Mapping, Sized
from numbers import Integral
from typing import Any, Literal

import numpy as np

from ..._base.checks import integer
from ..._base.numerics import Array

_SPIN_PATTERNS = (
    re.compile(r"(?<![a-z])(up|down|dn|do)(?![a-z])", re.IGNORECASE),
    re.compile(r"(up|down|dn|dw)", re.IGNORECASE),
)
"""The first that finds one spin in every name counts."""

Spins = Literal["named", "assumed", "unknown"]
"""Whether names say that the first half of the spin-orbitals is up, or only custom, or nothing."""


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


def _spin_order(sizes: dict[str, int]) -> tuple[list[str], Spins]:
    """The block names, up before down; within a spin by their number, else as they first appear."""
    names, total = list(sizes), sum(sizes.values())
    telling = [p for p in _SPIN_PATTERNS if all(len(p.findall(name)) == 1 for name in names)]
    if len(names) == 1 or not telling:
        has_halves = total % 2 == 0 and len(names) <= 2 and len(set(sizes.values())) == 1
        return names, "assumed" if has_halves else "unknown"
    is_down = {name: telling[0].findall(name)[0].lower() != "up" for name in names}
    labels = [telling[0].sub("", name) for name in names]

    def place(name: str) -> tuple[bool, list[int], int]:
        label = labels[names.index(name)]
        return is_down[name], [*map(int, re.findall(r"\d+", label))], labels.index(label)

    if 2 * sum(sizes[name] for name in names if is_down[name]) != total:
        return names, "unknown"
    return sorted(names, key=place), "named" if telling[0] is _SPIN_PATTERNS[0] else "assumed"


class Layout:
    def __init__(self, gf_struct: Any) -> None:
        self.sizes = _sizes(gf_struct)
        self.n_modes = sum(self.sizes.values())
        order, self.spins = _spin_order(self.sizes)
        self.modes = [(name, index) for name in order for index in range(self.sizes[name])]
        """The block and the index of each spin-orbital."""
        ends = dict(zip(order, np.cumsum([self.sizes[name] for name in order]), strict=True))
        self._slices = {
            name: slice(int(ends[name]) - size, int(ends[name]))
            for name, size in self.sizes.items()
        }

    @property
    def gf_struct(self) -> list[tuple[str, int]]:
        return list(self.sizes.items())

    @property
    def given_modes(self) -> list[tuple[str, int]]:
        """The spin-orbitals in the order of gf_struct."""
        return [(name, index) for name, size in self.sizes.items() for index in range(size)]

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
