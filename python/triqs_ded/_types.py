"""Type aliases."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Tree = dict[str, Any]
"""Nested dictionaries of arrays, numbers and strings: what an HDF5 group can hold."""

SPINS = ("up", "down")
