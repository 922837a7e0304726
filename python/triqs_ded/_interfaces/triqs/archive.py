"""Turns a solver's state into what every HDFArchive can hold, and back."""

from typing import Any

import numpy as np

from ..._base.numerics import Tree

FORMAT_VERSION = 3
"""Of the solver's own entries; 2 adds O_tau, and from 3 on, Sigma_w and G_w may be left to their
first use. The result within it has a version of its own."""


def storable(value: Any) -> Any:
    """A copy without the entries that an archive cannot hold; None if the value is one."""
    if isinstance(value, dict):
        items = {key: storable(item) for key, item in value.items() if isinstance(key, str)}
        return {key: item for key, item in items.items() if item is not None}
    if isinstance(value, list | tuple):
        listed = [storable(item) for item in value]
        return None if any(item is None for item in listed) else listed
    if isinstance(value, np.ndarray | np.generic):
        if value.ndim == 0:
            return storable(value.item())
        return value.copy() if value.dtype.kind in "iufc" else storable(value.tolist())
    plain = isinstance(value, bool | int | float | str)
    return value if plain or hasattr(value, "__write_hdf5__") else None


def plain(value: Any) -> Any:
    """With Python's scalars for NumPy's, which some archives return."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return value.item() if isinstance(value, np.generic) else value


def require_known_version(state: Tree, name: str) -> None:
    version = state.get("format_version")
    if not isinstance(version, int):
        raise ValueError(f"{name} is not a stored DEDSolver: it has no format version")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{name} has format version {version}, and this release reads up to {FORMAT_VERSION}; "
            "upgrade triqs_ded"
        )
