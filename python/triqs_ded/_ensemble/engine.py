"""One batch on its way: finite models → core → constraint → ensemble."""

import numpy as np

from .. import _core
from .._base.numerics import Array, Tree
from .._problem.interaction import exchange_spins, joined_spins
from .._problem.problem import Problem
from .._problem.symmetry import Symmetry
from .._sampling.constraint import FreeReference
from .._sampling.models import Sampler
from .._sampling.plan import Plan
from .._sampling.points import thermal_points
from .natural_orbitals import in_natural_orbitals
from .sums import Ensemble
from .tolerances import core_parameters


def empty_ensemble(problem: Problem, symmetry: Symmetry, plan: Plan) -> Ensemble:
    lowest = float(plan.lowest.min())
    return Ensemble.on_grid(lowest, plan.highest, symmetry.n_spins, problem.n_orbitals)


class Engine:
    def __init__(self, problem: Problem, symmetry: Symmetry, plan: Plan) -> None:
        self._problem, self._plan = problem, plan
        self._symmetry, n = symmetry, problem.n_orbitals
        self._sampler = sampler = Sampler(problem, symmetry, plan)
        tensors = problem.interaction
        if symmetry.equal_spins:
            tensors = (tensors + exchange_spins(tensors)) / 2
        self._interaction = joined_spins(tensors)
        cluster = np.empty(sampler.n_modes, int)
        for number, modes in enumerate(sampler.clusters):
            cluster[modes] = number
        structure = _core.Structure(
            cluster=cluster.tolist(),
            interaction=self._interaction,
            complex=False,
            equal_channels=symmetry.channels,
            permutations=symmetry.permutations,
            pairs=[(a, n + a) for a in range(n)],
        )
        self._basis = (
            _core.DeterminantBasis(structure)
            if plan.cut
            else _core.ProductBasis(structure, sampler.links)
        )

    def add_samples(
        self,
        ensemble: Ensemble,
        start: int,
        stop: int,
        n_threads: int,
        twin: Ensemble | None = None,
    ) -> None:
        """`twin` gets the same samples."""
        if stop > start:
            solutions, weights = self.solve(start, stop, n_threads)
            for each in filter(None, (ensemble, twin)):
                each.add(solutions, start, weights)

    def solve_exactly(self, eta: float | None = None) -> tuple[Ensemble, bool]:
        """An ensemble of the one model, on a grid made of that model's own poles; and whether
        those are all its poles. If not, Σ holds near the real axis only from the given `eta` on."""
        solutions, weights = self.solve(0, 1, 1, eta)
        poles = [channel["self_energy"][1] for channel in solutions["channels"]]
        ends = self._plan.highest * np.array([-1.0, 1.0])
        grid = np.unique(np.concatenate([ends, *poles]))
        ensemble = Ensemble.empty(grid, 1, self._symmetry.n_spins, self._problem.n_orbitals)
        ensemble.add(solutions, 0, weights)
        return ensemble, bool(solutions["every_pole"][0])

    def solve(
        self, start: int, stop: int, n_threads: int, eta: float | None = None
    ) -> tuple[Tree, Array]:
        """What the core finds for these samples, and their weights."""
        problem, plan, clusters = self._problem, self._plan, self._sampler.clusters
        one_body = self._sampler.one_body(start, stop)
        potential = np.pad(plan.sigma0.ravel(), (0, one_body.shape[-1] - plan.sigma0.size))
        free = one_body + np.diag(potential)
        reference = FreeReference(free, clusters, problem.beta)
        if plan.cut:
            one_body = in_natural_orbitals(one_body, free, clusters, problem, plan)
        solutions = self._basis.solve(
            one_body,
            reference.filling,
            reference.wanted_particles(plan.constraint),
            thermal_points(plan.random_seed, start, stop),
            core_parameters(problem, self._symmetry, plan, eta),
            n_threads,
        )
        weights = reference.weights(solutions["particle_distribution"], plan.constraint)
        return solutions | self._by_channel(solutions), weights

    def _by_channel(self, solutions: Tree) -> Tree:
        n, density = self._problem.n_orbitals, solutions["density"].real
        # One sample at a time, so that no rounding depends on the size of the batch.
        hartree = np.array([np.tensordot(self._interaction, x, ((1, 3), (0, 1))) for x in density])
        channels = [
            {
                "spin": channel[0] // n,
                "orbitals": [a % n for a in channel],
                "density": density[:, channel][:, :, channel],
                "hartree": hartree[:, channel][:, :, channel],
                "self_energy": poles,
            }
            for equal, poles in zip(self._symmetry.channels, solutions["self_energy"], strict=True)
            for channel in equal
            if channel[0] // n < self._symmetry.n_spins
        ]
        return {"channels": channels, "double_occupancy": solutions["pairs"]}
