"""Finds Z and Σ₀, on which a plan depends, from small ensembles."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._base.numerics import Array, connected_sets, real_if_exact
from .._ensemble.engine import Engine, empty_ensemble
from .._ensemble.finish import finished_mean
from .._ensemble.sums import Ensemble
from .._ensemble.team import Team
from .._problem.symmetry import Symmetry
from .._sampling.plan import Plan
from .._sampling.points import N_BLOCKS
from .options import Options
from .resolution import UNRESOLVED, Resolution

PILOT_SEED = 2**40
"""The pilot ignores the user's seed, so that runs with different seeds sample one distribution."""
_CUT = 2e-3
_DEEP_ROUNDS = 6
_BATCH = 1024

PlanOfSites = Callable[[int], Plan]
"""It must follow what the pilot has found so far."""


def _rounded(values: Array) -> Array:
    """Sums over ranks differ in their last bits, which must not reach the samples."""
    return real_if_exact(np.asarray(values, np.complex64).astype(complex))


def read(ensemble: Ensemble, symmetry: Symmetry, plan: Plan) -> tuple[Array, Array]:
    """Σ₀, and the Z of each orbital."""
    mean, problem = finished_mean(ensemble, symmetry, plan).pruned(), symmetry.problem
    sigma0, weight = mean.low_energy(plan.lowest, problem.first_matsubara)
    # The reference model must keep the clusters of the samples apart.
    clusters = np.zeros(sigma0.shape[1:], bool)
    for flavors in connected_sets(problem.n_flavors, problem.links):
        clusters[np.ix_(flavors, flavors)] = True
    sigma0 = clusters * (sigma0[0].real if problem.is_real else sigma0[0])
    return _rounded(sigma0), _rounded(weight[0].reshape(2, -1).mean(axis=0))


class Pilot:
    """It keeps Σ₀ itself, and hands Z to the resolution."""

    def __init__(
        self,
        symmetry: Symmetry,
        resolution: Resolution,
        sigma0: Array,
        options: Options,
        team: Team,
    ) -> None:
        self._symmetry, self._problem, self._resolution = symmetry, symmetry.problem, resolution
        self._options, self._team = options, team
        self.sigma0 = sigma0
        self.n_rounds = 0

    def run(self, n_sites: int, plan_of: PlanOfSites) -> None:
        """Does nothing where Z and Σ₀ do not matter. Each round cools the problem to the scale that
        the last one found: at T > 0 the pilot is a smooth function of its input."""
        problem, options = self._problem, self._options
        needs_sigma0 = options.sigma0 is None and bool(options.constraint)
        # With several orbitals the samples are dear, and the few nodes cannot reach far down.
        rounds, count = (5, 2 * N_BLOCKS) if problem.n_orbitals == 1 else (3, N_BLOCKS)
        sites, floor = self._sites(n_sites), self._resolution.floor(n_sites)
        irrelevant = floor if floor == problem.first_matsubara else UNRESOLVED[0] * floor
        plan = plan_of(sites)
        for round_ in range(rounds):
            last, plan = plan, replace(plan_of(sites), quiet=True)
            if round_ and np.array_equal(plan.lowest, last.lowest):
                break
            settled = np.all(self._resolution.wanted(n_sites) <= irrelevant)
            if settled and not (needs_sigma0 and round_ == 0):
                return
            self._round(plan, count)
        self._descend(n_sites, plan_of, plan)

    def iterate_sigma0(self, plan: Plan, n_samples: int) -> None:
        """Σ₀ ← Re Σ(0), on growing ensembles. The run itself is the last step."""
        if self._symmetry.particle_hole:
            return
        for divisor, most in ((16, 1000), (8, 2000), (3, 6000)):
            plan = replace(plan, sigma0=self.sigma0)
            ensemble = self._sample(
                self._symmetry, plan, min(max(n_samples // divisor, 8 * N_BLOCKS), most)
            )
            if ensemble.weight.any():
                self.sigma0 = read(ensemble, self._symmetry, plan)[0]

    def _sites(self, n_sites: int) -> int:
        return min(n_sites, 6 if self._problem.n_orbitals == 1 else 4)

    def _descend(self, n_sites: int, plan_of: PlanOfSites, plan: Plan) -> None:
        """Follows a deep Kondo scale down from the lowest node of `plan`."""
        resolution, sites = self._resolution, self._sites(n_sites)
        for _ in range(_DEEP_ROUNDS if n_sites > sites else 0):
            lowest = np.maximum(resolution.wanted(sites + 1), resolution.floor(n_sites))
            if not resolution.is_deep or lowest[0] > 0.7 * plan.lowest[0]:
                return
            plan = replace(plan_of(sites + 1), lowest=lowest, quiet=True)
            self._round(plan, N_BLOCKS)

    def _round(self, plan: Plan, count: int) -> None:
        warm = self._symmetry.at(min(self._problem.beta, 2 * math.pi / plan.lowest.min()))
        small = replace(plan, constraint=0.0, cut=plan.cut and _CUT)
        sigma0, self._resolution.weight = read(self._sample(warm, small, count), warm, small)
        if self._options.sigma0 is None:
            self.sigma0 = sigma0
        self.n_rounds += 1

    def _sample(self, symmetry: Symmetry, plan: Plan, n_samples: int) -> Ensemble:
        engine = Engine(symmetry, replace(plan, random_seed=PILOT_SEED))
        ensemble = empty_ensemble(symmetry, plan)
        first, last = self._team.share(0, n_samples)

        def work() -> None:
            for start in range(first, last, _BATCH):
                engine.add_samples(ensemble, start, min(start + _BATCH, last), self._team)

        self._team.together(work)
        return self._team.total(ensemble)
