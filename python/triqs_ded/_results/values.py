"""The functions of frequency that a run gives, with their errors."""

import math
from typing import Any, TypeVar

import numpy as np

from .._base.checks import choice, finite_array, integer, non_negative_number, real_array
from .._base.numerics import SPINS, Array, diagonal, hermitian_part
from .._ensemble.average import Average
from .._ensemble.team import Team
from .._problem.problem import Problem
from .._run.controls import Controls
from .._run.herald import Herald
from .._run.measuring import Measurer
from .._run.state import Run
from .._sampling.plan import Plan
from . import observables
from .broadening import real_axis_green, real_axis_sigma
from .estimates import ERROR_KINDS, Estimator
from .scalars import Scalars
from .spectrum import Spectrum

Self = TypeVar("Self", bound="Values")

_SAME_FREQUENCY = 1e-4
"""Frequencies that were read from a table may fall short of πT by this share."""


class Values(Scalars):
    """All that can be read from a run. `Result` describes the keywords."""

    def __init__(self, run: Run, controls: Controls | None = None) -> None:
        """Work on first use takes the threads and the checkpoint of `controls`, not its ranks."""
        progress = controls.progress if controls else None
        alone = Controls(
            team=Team(None, controls.team.n_threads if controls else None),
            progress=progress,
            herald=Herald(silent=progress is False),
            save=controls.checkpoint.write_late if controls and controls.checkpoint else None,
        )
        self._spectrum = Spectrum(run, alone, resumes=bool(controls and controls.save))
        sources = run, Estimator(run), Measurer(run, alone), self._spectrum
        super().__init__(*sources, None)
        self.errors = Scalars(*sources, "statistical")
        """The standard errors of the scalars, under the same names."""
        self.finite_size_errors = Scalars(*sources, "finite_size")
        """Their systematic errors, as from the finite number of sites."""
        self.total_errors = Scalars(*sources, "total")
        """Both errors, added in quadrature."""
        self._flavor_axes = run.problem.flavor_axes

    def _by_flavor(self) -> "Values":
        """The same values, where `matrix=True` without a spin gives matrices over the flavors."""
        view = Values.__new__(Values)
        vars(view).update(vars(self), _flavor_axes=True)
        return view

    def _without_drawing(self: Self) -> Self:
        """The same values, where the careful poles, broadened, stand in for a missing spectrum."""
        view = object.__new__(type(self))
        vars(view).update(vars(self), _rough=lambda: self._spectrum.at_hand or self._run)
        return view

    def _set_for(self, points: Array) -> Run:
        """The careful models hold on the imaginary axis, from the first Matsubara frequency up."""
        least = self._run.problem.first_matsubara * (1 - _SAME_FREQUENCY)
        on_axis = not points.real.any() and bool(np.all(points.imag >= least))
        return self._run if on_axis else self._rough()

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

    def scattering_rate(
        self,
        w: Any,
        *,
        spin: str | None = None,
        matrix: bool = False,
        error: str | None = None,
        broadening: float | None = None,
        eta: float | None = None,
    ) -> Any:
        """−Im Σ(ω). Its error leaves out that of Re Σ, which is often the larger."""
        return self._function("rate", real_array("w", w), spin, matrix, error, broadening, eta)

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
            lambda _, __, mean: np.stack([mean.hartree, mean.first_moment], axis=1),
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
        lowest = min(highest if plan.exact else 2 * plan.lowest.min() for plan in plans)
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
        """The number of rough samples, kept or not, whether or not they have been drawn yet."""
        # Under a deadline, only drawing them tells.
        rough = self._spectrum() if self._run.max_time < math.inf else self._spectrum.at_hand
        if rough is None:
            given = self._run.options.n_samples
            return given or max(part.design.n_samples for part in self._spectrum.planned().parts)
        return 0 if rough.careful else max(x.ensembles["main"].n_samples for x in rough.parts)

    @property
    def _n_models(self) -> int:
        """Of the set that gives the scalars."""
        return max(part.ensembles["main"].n_samples for part in self._run.parts)

    @property
    def _size(self) -> str:
        kind = "twists" if self._run.careful else "samples"
        return f"{self.n_sites} sites, {self._n_models} {kind}"

    @property
    def constraint(self) -> float:
        """The strength of the constraint, from 0 to 1."""
        return max(part.design.plan.constraint for part in self._run.parts)

    @property
    def input_change(self) -> float:
        """The most by which a tabulated Δ had to be changed to be causal."""
        return max(bath.input_change for _, bath in self._run.problem.baths)

    def _evaluate(
        self,
        matrices: Any,
        spin: str | None,
        matrix: bool,
        error: str | None,
        estimator: Estimator | None = None,
        hermitian: bool = True,
    ) -> Any:
        """`matrices` returns [replica, ..., flavor, flavor]."""
        kind = None if error is None else choice("error", error, ERROR_KINDS)
        index = (
            None
            if spin is None
            else SPINS.index(choice("spin", "down" if spin == "dn" else spin, SPINS))
        )

        whole = matrix and index is None and self._flavor_axes

        def quantity(problem: Problem, plan: Plan, mean: Average) -> Array:
            values, n = matrices(problem, plan, mean), problem.n_orbitals
            if not whole:
                by_spin = values[..., :n, :n], values[..., n:, n:]
                values = (by_spin[0] + by_spin[1]) / 2 if index is None else by_spin[index]
            if matrix:
                return np.asarray(np.moveaxis(values, (-2, -1), (1, 2)))
            return np.moveaxis(diagonal(values).real if hermitian else diagonal(values), -1, 1)

        values = (estimator or self._estimator)(quantity, kind, matrix=matrix, flavors=whole)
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
        run = self._set_for(points) if np.iscomplexobj(points) else self._rough()
        estimator, height = self._estimator.of(run), points.imag
        if not np.iscomplexobj(points):
            estimator = estimator.near_real_axis(offset).on_real_axis(smooth=spread is None)
        elif (flat := height < np.abs(points.real) / 4).any():
            estimator = estimator.near_real_axis(float(height[flat].min()))

        is_density = name in ("spectrum", "rate")

        def matrices(problem: Problem, plan: Plan, mean: Average) -> Array:
            z = points.ravel()
            if np.iscomplexobj(z):
                values = mean.sigma(z) if name == "sigma" else problem.green(z, mean.sigma(z))
            elif name in ("sigma", "rate"):
                values = real_axis_sigma(plan, mean, z, spread, offset)
            else:
                values = real_axis_green(problem, plan, mean, z, spread, offset)
            if is_density:
                values = -values.imag if problem.is_real else hermitian_part(1j * values)
                values = values / (np.pi if name == "spectrum" else 1)
            return values.reshape(len(values), *points.shape, *values.shape[-2:])

        return self._evaluate(matrices, spin, matrix, error, estimator, is_density)


def _upper_half_plane(z: Any) -> Array:
    points = finite_array("z", z).astype(complex)
    if np.any(points.imag <= 0):
        raise ValueError(
            "z must have Im z > 0. Pass 1j * wn for Matsubara frequencies; for real ones call "
            "sigma_real_axis, green_real_axis or spectral_function"
        )
    return points
