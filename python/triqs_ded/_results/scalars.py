"""The numbers that a result reports for each orbital, defined once for values and errors."""

from typing import Any

import numpy as np

from .._base.numerics import Array
from .._ensemble.average import Average
from .._problem.problem import Problem
from .._run.state import Run
from .._sampling.plan import Plan
from . import observables
from .estimates import Estimator


class Scalars:
    """Each is a float, or an array over the orbitals if the problem was given with lists."""

    def __init__(self, run: Run, estimator: Estimator, kind: str | None) -> None:
        self._run, self._estimator, self._kind = run, estimator, kind

    def _shaped(self, values: Array) -> Any:
        if self._run.problem.orbital_axis:
            return values
        return values[0] if values.ndim > 1 else values[0].item()

    def _spin_mean(self, quantity: Any) -> Any:
        return self._shaped(self._estimator(lambda *args: quantity(*args).mean(axis=1), self._kind))

    @property
    def density(self) -> Any:
        """⟨n↑ + n↓⟩, as the mean over the ensemble."""
        return self._spin_mean(lambda _, __, mean: 2 * observables.diagonal(mean.density))

    @property
    def friedel_density(self) -> Any:
        """⟨n↑ + n↓⟩ from Friedel's sum rule, which holds for a Fermi liquid at T = 0."""
        return self._spin_mean(lambda *args: 2 * observables.friedel_occupations(*args))

    @property
    def magnetization(self) -> Any:
        """⟨n↑ − n↓⟩."""

        def difference(_: Problem, __: Plan, mean: Average) -> Array:
            return observables.diagonal(mean.density[:, :1] - mean.density[:, -1:])

        return self._spin_mean(difference)

    @property
    def double_occupancy(self) -> Any:
        """⟨n↑ n↓⟩."""
        return self._spin_mean(lambda _, __, mean: mean.double_occupancy)

    @property
    def quasiparticle_weight(self) -> Any:
        """Z, averaged over the spins. At T > 0 it refers to the first Matsubara frequency."""
        return self._spin_mean(
            lambda problem, plan, mean: mean.low_energy(plan.lowest, problem.first_matsubara)[1]
        )

    @property
    def sigma0(self) -> Any:
        """Re Σ(0), averaged over the spins, or the Σ₀ that the user fixed."""

        fixed = self._run.options.sigma0
        if fixed is not None:
            return self._shaped(fixed.mean(axis=0) * (self._kind is None))
        return self._spin_mean(
            lambda problem, plan, mean: mean.low_energy(plan.lowest, problem.first_matsubara)[0]
        )

    @property
    def kondo_half_width(self) -> Any:
        """The half width at half maximum of a Frota fit to the peak at ω = 0; NaN without one."""
        return self._spin_mean(observables.kondo_half_widths)

    @property
    def acceptance(self) -> float:
        """The mean weight that the constraint gives a sample: at T = 0, the share that it keeps."""
        ensemble = min(
            (part.ensembles["main"] for part in self._run.parts),
            key=lambda e: e.weight.sum() / e.n_samples,
        )
        if self._kind is None:
            return float(ensemble.weight.sum() / ensemble.n_samples)
        used = ensemble.drawn > 0
        if self._kind == "finite_size" or len(used) == 1:
            return 0.0
        shares = ensemble.weight[used] / ensemble.drawn[used]
        return float(np.std(shares, ddof=1) / np.sqrt(len(shares))) if len(shares) > 1 else np.nan
