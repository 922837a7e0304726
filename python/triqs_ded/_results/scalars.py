"""The numbers that a result reports for each orbital, defined once for values and errors."""

from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np

from .._base.numerics import Array, diagonal
from .._run.measuring import Measurer
from .._run.state import Run
from . import observables
from .energy import interaction_energy
from .estimates import Estimator, Quantity
from .joint import Replicas, estimate


class Scalars:
    """Each is a float, or an array over the orbitals if the problem was given with lists."""

    def __init__(
        self,
        run: Run,
        estimator: Estimator,
        measurer: Measurer,
        rough: Callable[[], Run],
        kind: str | None,
    ) -> None:
        """`rough` gives the set of models that answers on the real axis."""
        self._rough = rough
        self._run, self._estimator, self._measurer, self._kind = run, estimator, measurer, kind

    def _shaped(self, values: Array) -> Any:
        if self._run.problem.orbital_axis:
            return values
        return values[0] if values.ndim > 1 else values[0].item()

    def _by_orbital(self, quantity: Quantity) -> Any:
        return self._shaped(self._estimator(quantity, self._kind))

    def _spin_mean(self, quantity: Quantity, signs: tuple[int, int] = (1, 1)) -> Any:
        """`quantity` returns [replica, flavor]."""

        def mean(*arguments: Any) -> Array:
            up, down = np.split(quantity(*arguments).real, 2, axis=1)
            return np.asarray((signs[0] * up + signs[1] * down) / 2)

        return self._by_orbital(mean)

    @property
    def density(self) -> Any:
        """⟨n↑ + n↓⟩, as the mean over the ensemble."""
        return self._spin_mean(lambda _, __, mean: 2 * diagonal(mean.density))

    @property
    def friedel_density(self) -> Any:
        """⟨n↑ + n↓⟩ from Friedel's sum rule, which holds for a Fermi liquid at T = 0."""
        return self._spin_mean(lambda *args: 2 * observables.friedel_occupations(*args))

    @property
    def magnetization(self) -> Any:
        """⟨n↑ − n↓⟩."""
        return self._spin_mean(lambda _, __, mean: 2 * diagonal(mean.density), (1, -1))

    @property
    def double_occupancy(self) -> Any:
        """⟨n↑ n↓⟩. NaN for an orbital without interaction that was folded into the bath."""
        return self._by_orbital(lambda _, __, mean: mean.double_occupancy)

    @property
    def interaction_energy(self) -> float:
        """⟨H_int⟩ of all orbitals together."""

        def total(replicas: Replicas) -> Array:
            arguments = replicas, self._estimator.average, self._measurer
            return np.asarray(sum(interaction_energy(part, *arguments) for part in self._run.parts))

        return float(estimate(self._run, total, self._kind))

    @property
    def quasiparticle_weight(self) -> Any:
        """Z, averaged over the spins. At T > 0 it refers to the first Matsubara frequency."""
        return self._spin_mean(
            lambda problem, plan, mean: mean.low_energy(plan.finest, problem.first_matsubara)[1]
        )

    @property
    def sigma0(self) -> Any:
        """Re Σ(0), averaged over the spins, or the Σ₀ that the user fixed."""

        fixed = self._run.options.sigma0
        if fixed is not None:
            return self._shaped(fixed.mean(axis=0) * (self._kind is None))
        return self._spin_mean(
            lambda problem, plan, mean: diagonal(
                mean.low_energy(plan.finest, problem.first_matsubara)[0]
            )
        )

    @property
    def kondo_half_width(self) -> Any:
        """The half width at half maximum of a Frota fit to the peak at ω = 0; NaN without one."""
        smooth = copy(self)
        smooth._estimator = self._estimator.of(self._rough()).on_real_axis(smooth=True)
        return smooth._spin_mean(observables.kondo_half_widths)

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
