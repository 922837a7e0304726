"""A run in an HDF5 file."""

import io
import os
from pathlib import Path
from typing import Any

import numpy as np

from .._base.files import replacing, write_elsewhere
from .._base.numerics import Tree
from .schema import require_known_format, run_from_tree, run_to_tree
from .state import Run


def _write(group: Any, tree: Tree) -> None:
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


def _read(group: Any) -> Tree:
    import h5py

    tree = {
        key: value.item() if isinstance(value, np.generic) else value
        for key, value in group.attrs.items()
    }
    return tree | {
        key: _read(item) if isinstance(item, h5py.Group) else item[()]
        for key, item in group.items()
    }


def _image(run: Run) -> bytes:
    """The file is made in memory, since HDF5 crashes the process after a write has failed."""
    import h5py

    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        _write(file, run_to_tree(run))
    return buffer.getvalue()


def save_run(run: Run, path: str | os.PathLike[str]) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(_image(run))


def rescued(run: Run, path: str | os.PathLike[str], error: OSError) -> OSError:
    """Saves the run wherever it can after a write has failed, and adds the outcome to the error."""
    spare = write_elsewhere(_image(run), path)
    outcome = f"the run is saved as {spare} instead" if spare else "no other folder took the run"
    extended = type(error)(f"{error}; {outcome}")
    extended.errno = error.errno
    return extended


def save_or_rescue(run: Run, path: str | os.PathLike[str]) -> None:
    """For a run that the error would take with it."""
    try:
        save_run(run, path)
    except OSError as error:
        raise rescued(run, path, error) from None


def load_run(path: str | os.PathLike[str]) -> Run:
    import h5py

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
