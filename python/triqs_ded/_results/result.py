"""The result of a solve."""

import os
from dataclasses import replace
from typing import Any

from .._base.checks import integer
from .._base.numerics import Tree, single_threaded_blas
from .._ensemble.team import Team
from .._run import schema, storage
from .._run.controls import make_controls
from .._run.loop import advance
from .many_body import ManyBodyValues
from .plot import plot_result
from .summary import summarize


class Result(ManyBodyValues):
    """Σ, G and A on any frequencies, and the scalars, all from one ensemble.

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
        """A new result with `n_samples` more draws, which continue the sequence of this one."""
        team = Team(comm, n_threads)
        controls = make_controls(team, max_time, progress, None)
        more = integer("n_samples", n_samples, 1)
        parts = [
            part.aiming_at(part.ensembles["main"].n_samples + more) for part in self._run.parts
        ]
        with single_threaded_blas():
            return Result(advance(replace(self._run, parts=parts), controls), controls)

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
        size = f"n_sites={self.n_sites}, n_samples={self.n_samples}"
        kind = "bath dropped" if self._run.drops_bath else self.sampling
        return f"<Result: {kind}, {size}, beta={self.beta:g}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (schema.run_to_tree(self._run),)


def _unpickle(tree: Tree) -> Result:
    return Result(schema.run_from_tree(tree, "a pickled result"))


def load(path: str | os.PathLike[str]) -> Result:
    """Reads a result that `Result.save` or a checkpoint wrote."""
    return Result(storage.load_run(path))
