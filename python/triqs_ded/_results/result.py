"""The result of a solve."""

import math
import os
from dataclasses import replace
from typing import Any

from .._base.checks import integer
from .._base.numerics import Tree, single_threaded_blas
from .._ensemble.team import Team
from .._run import schema, storage
from .._run.controls import make_controls
from .._run.rough import drawn
from .many_body import ManyBodyValues
from .plot import plot_result
from .summary import summarize


class Result(ManyBodyValues):
    """Σ, G and A on any frequencies, and the scalars.

    A few careful models give the imaginary axis and the scalars. The real axis comes from many
    rough samples, which are drawn when it is first read.

    Each function has the shape of its argument, after an orbital axis if the problem was given
    with lists. They share these keywords:

    spin
        "up" or "down". Without it, G and A are means over the spins, as is Σ.
    matrix
        If true, the result has two orbital axes and holds the off-diagonal elements too. If the
        problem was given over spin-orbitals, and there is no `spin`, the axes are spin-orbitals.
    error
        "statistical", "finite_size" or "total": return that error instead of the value.
    broadening, eta
        On the real axis, each pole of Σ is spread over `broadening` times its energy, and i `eta`
        is added to ω. The defaults follow from the ensemble.
    """

    def extend(
        self,
        n_samples: int,
        *,
        max_time: float | None = None,
        n_threads: int | None = None,
        comm: Any = None,
        progress: bool | None = None,
    ) -> "Result":
        """A new result with `n_samples` more rough samples, which continue the sequence of this
        one. G(iω) of careful models is improved by `tolerance` instead."""
        team = Team(comm, n_threads)
        controls = make_controls(team, max_time, progress, None)
        more = integer("n_samples", n_samples, 1)
        is_timed = self._run.max_time < math.inf
        if is_timed:
            # Only drawing them tells how many samples this result has.
            self._spectrum(controls)
        with single_threaded_blas(), controls.herald.on_duty():
            rough = self._spectrum.planned(controls)
            is_due = not (self._spectrum.at_hand or is_timed)
            parts = [
                part.aiming_at(
                    more + max(part.ensembles["main"].n_samples, is_due * part.design.n_samples)
                )
                for part in rough.parts
            ]
            rough = drawn(replace(rough, parts=parts), controls, team)
        return Result(replace(self._run, rough=rough) if self._run.careful else rough, controls)

    def _draw_spectrum(
        self, comm: Any, n_threads: int | None = None, progress: bool | None = None
    ) -> None:
        """On all ranks of `comm`, unless it is there."""
        self._spectrum(make_controls(Team(comm, n_threads), None, progress, None))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the inputs and the ensemble to HDF5. A failure leaves an old file whole."""
        storage.save_run(self._run, path)

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        broadening: float | None = None,
        eta: float | None = None,
    ) -> Any:
        """Draws A(ω), Im Σ(ω) and Im Σ(iω), and returns the figure. A path saves it."""
        return plot_result(self, path, broadening=broadening, eta=eta)

    def __str__(self) -> str:
        return summarize(self)

    def __repr__(self) -> str:
        size = (
            self._size
            if self._run.careful
            else f"n_sites={self.n_sites}, n_samples={self.n_samples}"
        )
        kind = "bath dropped" if self._run.drops_bath else self.sampling
        return f"<Result: {kind}, {size}, beta={self.beta:g}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (schema.run_to_tree(self._run),)


def _unpickle(tree: Tree) -> Result:
    return Result(schema.run_from_tree(tree, "a pickled result"))


def load(path: str | os.PathLike[str]) -> Result:
    """Reads a result that `Result.save` or a checkpoint wrote."""
    return Result(storage.load_run(path))
