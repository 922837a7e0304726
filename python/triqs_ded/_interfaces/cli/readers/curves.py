"""What a reader is told, and what it finds."""

import re
from typing import NamedTuple

from ...._base.numerics import Array

OFF_DIAGONAL_NOISE = 1e-3
"""Relative to the diagonal."""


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
    beta: float | None = None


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
    columns: str = ""
    """The roles of a table's columns, as --columns takes them."""
    order_assumed: bool = False
    """Whether only custom says that the real part comes first."""
    matrices: Array | None = None
    """[spin, frequency, a, b], of which `values` is the diagonal, if the bath is a matrix."""
    n_times: int = 0
    """The imaginary times from which the values were transformed, if they were."""

    def columns_flag(self, **changes: str) -> str:
        return f"--columns {','.join(changes.get(role, role) for role in self.columns.split(','))}"


def listing(names: list[str]) -> str:
    return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")


def named_quantity(name: str) -> str | None:
    """One of "delta", "g0" and "interacting" (G or Σ), or None if the name does not tell."""
    patterns = {
        "delta": r"delta|hyb|δ",
        "g0": r"g_?0|weiss",
        "interacting": r"sigma|σ|(?<![a-z])(?<!t2)(?<![abe]1)(re|im)?g(f|imp|loc)?(?![a-z0]|_0)",
    }
    found = [kind for kind, pattern in patterns.items() if re.search(pattern, name.lower())]
    return found[0] if len(found) == 1 else None
