"""What a reader is told, and what it finds."""

import re
from typing import NamedTuple

from ...._base.numerics import Array


class Hints(NamedTuple):
    """The flags that say how to read a file."""

    columns: str | None = None
    axis: str | None = None
    sign: str | None = None
    quantity: str | None = None
    path: str | None = None
    block: list[str] | None = None
    orbital: list[int] | None = None
    spin_orbitals: bool | None = None


class Curves(NamedTuple):
    source: str
    """The file, and the place in it."""
    axis: str
    """Either "real" or "matsubara"."""
    frequencies: Array
    """Increasing, and positive on the Matsubara axis."""
    values: Array
    """[spin, orbital, frequency], with one spin for both. A real array is Im alone."""
    beta: float | None
    quantity: str | None
    """What the file calls them: see `named_quantity`."""
    order_assumed: bool = False
    """Whether only custom says that the real part comes first."""
    matrices: Array | None = None
    """[spin, frequency, a, b], of which `values` is the diagonal, if the bath is a matrix."""


def named_quantity(name: str) -> str | None:
    """One of "delta", "g0" and "interacting" (G or Σ), or None if the name does not tell."""
    patterns = {
        "delta": r"delta|hyb|δ",
        "g0": r"g_?0|weiss",
        "interacting": r"sigma|σ|(?<![a-z])(re|im)?g(f|imp|loc)?(?![a-z0]|_0)",
    }
    found = [kind for kind, pattern in patterns.items() if re.search(pattern, name.lower())]
    return found[0] if len(found) == 1 else None
