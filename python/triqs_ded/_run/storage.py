"""A run in an HDF5 file."""

import os
from pathlib import Path

import h5py
import numpy as np

from .._base.files import replacing
from .._base.numerics import Tree
from .schema import require_known_format, run_from_tree, run_to_tree
from .state import Run


def _write(group: h5py.Group, tree: Tree) -> None:
    for key, value in tree.items():
        if isinstance(value, dict):
            _write(group.create_group(key), value)
        elif isinstance(value, np.ndarray):
            large = value.size > 100
            group.create_dataset(
                key, data=value, compression="gzip" if large else None, fletcher32=large
            )
        else:
            group.attrs[key] = value


def _read(group: h5py.Group) -> Tree:
    tree = {
        key: value.item() if isinstance(value, np.generic) else value
        for key, value in group.attrs.items()
    }
    return tree | {
        key: _read(item) if isinstance(item, h5py.Group) else item[()]
        for key, item in group.items()
    }


def save_run(run: Run, path: str | os.PathLike[str]) -> None:
    with replacing(path) as temporary, h5py.File(temporary, "w") as file:
        _write(file, run_to_tree(run))


def load_run(path: str | os.PathLike[str]) -> Run:
    if not Path(path).is_file():
        raise FileNotFoundError(f"there is no file {path}")
    try:
        with h5py.File(path, "r") as file:
            require_known_format(
                file.attrs.get("format"), file.attrs.get("format_version"), str(path)
            )
            tree = _read(file)
    except (OSError, RuntimeError, KeyError) as error:
        raise ValueError(f"{path} is truncated, damaged or not an HDF5 file ({error})") from error
    return run_from_tree(tree, str(path))
