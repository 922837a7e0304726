"""The result of a solve."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from . import _observables as observables
from . import _storage
from ._average import Average
from ._blas import single_threaded_blas
from ._broadening import real_axis_green, real_axis_sigma
from ._checks import choice, finite_array, integer, non_negative_number, real_array
from ._controls import make_controls
from ._estimates import ERROR_KINDS, Estimator
from ._parallel import Team
from ._plan import Plan
from ._plot import plot_result
from ._problem import Problem
from ._run import Run, advance
from ._scalars import Scalars
from ._summary import summarize
from ._types import SPINS, Array


class Result(Scalars):
    """Σ, G and A on any frequencies, and the scalars, all from one ensemble.

    Each function has the shape of its argument, after an orbital axis if the problem was given
    with lists. They share these keywords:

    spin
        "up" or "down". Without it, G and A are means over the spins, as is Σ.
    matrix
        If true, the result has two orbital axes and holds the off-diagonal elements too.
    error
        "statistical", "finite_size" or "total": return that error instead of the value.
    broadening, eta
        On the real axis, each pole of Σ is spread over `broadening` times its energy, and i `eta`
        is added to ω. The defaults follow from the ensemble.
    """

    def __init__(self, run: Run) -> None:
        super().__init__(run, Estimator(run), None)
        self.errors = Scalars(run, self._estimator, "statistical")
        """The standard errors of the scalars, under the same names."""
        self.finite_size_errors = Scalars(run, self._estimator, "finite_size")
        """How much each scalar changes with one site fewer."""
        self.total_errors = Scalars(run, self._estimator, "total")
        """Both errors, added in quadrature."""

    def sigma(
        self, z: Any, *, spin: str | None = None, matrix: bool = False, error: str | None = None
    ) -> Any:
        """Σ(z) for Im z > 0, the Hartree term included."""
        return self._function("sigma", _upper_half_plane(z), spin, matrix, error)

    def green(
        self, z: Any, *, spin: str | None = None, matrix: bool = False, error: str | None = None
    ) -> Any:
        """G(z) for Im z > 0."""
        return self._function("green", _upper_half_plane(z), spin, matrix, error)

    def sigma_real_axis(
        self,
        w: Any,
        *,
        spin: str | None = None,
        matrix: bool = False,
        error: str | None = None,
        broadening: float | None = None,
        eta: float | None = None,
    ) -> Any:
        """The retarded Σ(ω)."""
        return self._function("sigma", real_array("w", w), spin, matrix, error, broadening, eta)

    def green_real_axis(
        self,
        w: Any,
        *,
        spin: str | None = None,
        matrix: bool = False,
        error: str | None = None,
        broadening: float | None = None,
        eta: float | None = None,
    ) -> Any:
        """The retarded G(ω)."""
        return self._function("green", real_array("w", w), spin, matrix, error, broadening, eta)

    def spectral_function(
        self,
        w: Any,
        *,
        spin: str | None = None,
        matrix: bool = False,
        error: str | None = None,
        broadening: float | None = None,
        eta: float | None = None,
    ) -> Any:
        """A(ω) = −Im G(ω) / π, which integrates to 1."""
        return self._function("spectrum", real_array("w", w), spin, matrix, error, broadening, eta)

    def sigma_moments(self, *, spin: str | None = None, matrix: bool = False) -> Any:
        """Σ₀ and Σ₁ of Σ(z) → Σ₀ + Σ₁ / z, along the last axis. The first is the Hartree term."""
        return self._evaluate(
            lambda _, __, mean: np.stack([mean.hartree, mean.spectrum.sum(axis=-1)], axis=2),
            spin,
            matrix,
            None,
        )

    def occupations(
        self, *, spin: str | None = None, matrix: bool = False, error: str | None = None
    ) -> Any:
        """⟨d†_a d_b⟩ of one spin."""
        return self._evaluate(lambda _, __, mean: mean.density, spin, matrix, error)

    def frequencies(self, n_points: int = 1001) -> Array:
        """A real grid for the spectrum: fine around zero, and wide enough for its tails."""
        plans = [part.design.plan for part in self._run.parts]
        highest = max(plan.highest for plan in plans)
        lowest = min(
            highest if plan.sampling == "exact" else 2 * plan.lowest.min() for plan in plans
        )
        return observables.frequency_grid(lowest, 1.5 * highest, integer("n_points", n_points, 2))

    @property
    def beta(self) -> float:
        return self._run.problem.beta

    @property
    def sampling(self) -> str:
        """ "matched", "independent", or "exact" if the bath needed no sampling."""
        return (
            "exact" if all(part.exact for part in self._run.parts) else self._run.options.sampling
        )

    @property
    def n_sites(self) -> int:
        """The most sites of any orbital, its impurity level included."""
        return max(part.design.plan.n_sites for part in self._run.parts)

    @property
    def n_samples(self) -> int:
        """The number of draws, kept or not."""
        return max(part.ensembles[0].n_samples for part in self._run.parts)

    @property
    def constraint(self) -> float:
        """The strength of the constraint, from 0 to 1."""
        return max(part.design.plan.constraint for part in self._run.parts)

    @property
    def input_change(self) -> float:
        """The most by which a tabulated Δ had to be changed to be causal."""
        return max(bath.input_change for by_spin in self._run.problem.baths for bath in by_spin)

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
        parts = [part.aiming_at(part.ensembles[0].n_samples + more) for part in self._run.parts]
        with single_threaded_blas():
            return Result(advance(replace(self._run, parts=parts), controls))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the inputs and the ensemble to HDF5. A failure leaves an old file whole."""
        _storage.save_run(self._run, path)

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
        return f"<Result: {self.sampling}, {size}, beta={self.beta:g}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Result, (self._run,)

    def _evaluate(self, matrices: Any, spin: str | None, matrix: bool, error: str | None) -> Any:
        """`matrices` returns [replica, spin, ..., a, b]."""
        kind = None if error is None else choice("error", error, ERROR_KINDS)
        index = (
            None
            if spin is None
            else SPINS.index(choice("spin", "down" if spin == "dn" else spin, SPINS))
        )

        def quantity(problem: Problem, plan: Plan, mean: Average) -> Array:
            values = matrices(problem, plan, mean)
            values = (
                np.moveaxis(values, (-2, -1), (2, 3)) if matrix else observables.diagonal(values)
            )
            return np.asarray(
                values.mean(axis=1) if index is None else values[:, index % values.shape[1]]
            )

        values = self._estimator(quantity, kind, matrix=matrix)
        return values if matrix else self._shaped(values)

    def _function(
        self,
        name: str,
        points: Array,
        spin: str | None,
        matrix: bool,
        error: str | None,
        broadening: float | None = None,
        eta: float | None = None,
    ) -> Any:
        spread = None if broadening is None else non_negative_number("broadening", broadening)
        offset = None if eta is None else non_negative_number("eta", eta)

        def matrices(problem: Problem, plan: Plan, mean: Average) -> Array:
            z = points.ravel()
            if np.iscomplexobj(z):
                values = mean.sigma(z) if name == "sigma" else problem.green(z, mean.sigma(z))
            elif name == "sigma":
                values = real_axis_sigma(plan, mean, z, spread, offset)
            else:
                values = real_axis_green(problem, plan, mean, z, spread, offset)
            if name == "spectrum":
                values = -values.imag / np.pi
            return values.reshape(*values.shape[:2], *points.shape, *values.shape[-2:])

        return self._evaluate(matrices, spin, matrix, error)


def _upper_half_plane(z: Any) -> Array:
    points = finite_array("z", z).astype(complex)
    if np.any(points.imag <= 0):
        raise ValueError(
            "z must have Im z > 0. Pass 1j * wn for Matsubara frequencies; for real ones call "
            "sigma_real_axis, green_real_axis or spectral_function"
        )
    return points


def load(path: str | os.PathLike[str]) -> Result:
    """Reads a result that `Result.save` or a checkpoint wrote."""
    return Result(_storage.load_run(path))
