"""Writes the checkpoint of a run, and resumes from it."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._base.warnings import DEDWarning, warn
from .._planning.options import Options
from .._problem.problem import Problem
from .schema import inputs_to_tree
from .state import Run
from .storage import load_run, save_or_rescue, save_run


class CheckpointFile:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._given, self._path = path, Path(path).absolute()
        self._written: tuple[int, ...] | None = None

    def _stamp(self) -> tuple[int, ...] | None:
        try:
            status = self._path.stat()
        except OSError:
            return None
        return status.st_ino, status.st_mtime_ns, status.st_size

    def write(self, run: Run) -> None:
        save_or_rescue(run, self._given)
        self._written = self._stamp()

    def write_late(self, run: Run) -> None:
        """After the solve has returned, the user may have removed the file or reused its name. It
        is then left alone, and no failure costs the work in hand."""
        if self._written is None or self._stamp() != self._written:
            return
        try:
            save_run(run, self._path)
            self._written = self._stamp()
        except OSError as error:
            self._written = None
            warn(f"the checkpoint does not get the samples of the spectrum: {error}", DEDWarning)


def first_difference(stored: Any, given: Any, name: str) -> str | None:
    """The name of the first entry in which two trees differ."""
    if isinstance(stored, dict) and isinstance(given, dict):
        # A fit follows from its table, up to rounding that depends on the machine.
        keys = sorted({*stored, *given} - {"n_samples", "density", "input_change"})
        found = (first_difference(stored.get(key), given.get(key), f"{name}/{key}") for key in keys)
        return next(filter(None, found), None)
    if (
        isinstance(stored, np.ndarray)
        and isinstance(given, np.ndarray)
        and stored.shape == given.shape
    ):
        return None if np.allclose(stored, given, rtol=1e-9, atol=0) else name
    return None if np.array_equal(stored, given) else name


def resume(path: str | os.PathLike[str], problem: Problem, options: Options) -> Run | None:
    """The stored run, aimed at the number of samples now asked for; None if there is no file."""
    if not Path(path).exists():
        return None
    run = load_run(path)
    entry = first_difference(
        inputs_to_tree(run.problem, run.options), inputs_to_tree(problem, options), "inputs"
    )
    if entry:
        raise ValueError(
            f"the checkpoint {path} belongs to another calculation ({entry} differs); remove it, "
            "or give another file name"
        )
    if options.n_samples is None:
        return run

    def aimed(stored: Run, n_samples: int) -> Run:
        return replace(
            stored, options=options, parts=[x.aiming_at(n_samples) for x in stored.parts]
        )

    if run.careful:
        return replace(
            run, options=options, rough=run.rough and aimed(run.rough, options.n_samples)
        )
    return aimed(run, options.n_samples)
