"""One batch on its way: finite models → core → constraint → ensemble."""

import math

import numpy as np

from . import _core
from ._constraint import Reference
from ._ensemble import Ensemble
from ._interaction import exchange_spins
from ._plan import Plan
from ._problem import Problem
from ._sampling import Sampler
from ._symmetry import Symmetry
from ._types import Array, Tree


def thermal_window(problem: Problem, plan: Plan) -> float:
    """States further above the ground state are left out. Their Boltzmann factor is below 1e-4; or
    1e-3 with several orbitals, whose other errors are larger; or 2e-9 for an exact solution. The
    floor lies above the error of the energies."""
    if plan.sampling == "exact":
        return max(20 / problem.beta, 1e-10 * plan.highest)
    return max(
        (9.2 if problem.n_orbitals == 1 else 6.9) / problem.beta, 1e-3 * float(plan.lowest.min())
    )


def core_parameters(problem: Problem, plan: Plan) -> _core.Parameters:
    lowest, band = float(plan.lowest.min()), plan.highest / 4
    exact = plan.sampling == "exact"
    # The bound behind this tolerance is generous, most of all for a sum over many states: the
    # errors are far below the sampling noise.
    tolerance = 1e-8 if exact else 0.03 if problem.beta == math.inf else 0.2
    finest = (
        lowest
        if problem.beta == math.inf
        else math.sqrt(lowest * min(lowest, problem.first_matsubara))
    )
    return _core.Parameters(
        beta=problem.beta,
        energy_window=thermal_window(problem, plan),
        state_tolerance=1e-12 * plan.highest if exact else 2e-3 * finest,
        probes=[
            (1j * lowest, tolerance * lowest),
            *((band * (side + 0.3j), tolerance * band) for side in (-1, 1)),
        ],
        max_poles=6000 if exact else 400,
        merge_scale=lowest,
        merge_step=3e-3 if exact else 0.05,
    )


def hilbert_space(problem: Problem, symmetry: Symmetry, sampler: Sampler) -> _core.HilbertSpace:
    interaction = problem.interaction
    if symmetry.equal_spins:
        interaction = (interaction + exchange_spins(interaction)) / 2
    return _core.HilbertSpace(sampler.n_sites, sampler.links, interaction, symmetry.equal_spins)


class Engine:
    def __init__(self, problem: Problem, symmetry: Symmetry, plan: Plan) -> None:
        self._problem, self._plan = problem, plan
        self._n_spins = 1 if symmetry.equal_spins else 2
        self._sampler = Sampler(problem, plan, self._n_spins)
        self._space = hilbert_space(problem, symmetry, self._sampler)
        self._parameters = core_parameters(problem, plan)

    def empty_ensemble(self) -> Ensemble:
        lowest = float(self._plan.lowest.min())
        return Ensemble.on_grid(lowest, self._plan.highest, self._n_spins, self._problem.n_orbitals)

    def add_samples(self, ensemble: Ensemble, start: int, stop: int, n_threads: int) -> None:
        if stop > start:
            solutions, weights = self._solve(start, stop, n_threads)
            ensemble.add(solutions, start, weights)

    def solve_exactly(self) -> Ensemble:
        """An ensemble of the one model, on a grid made of that model's own poles."""
        solutions, weights = self._solve(0, 1, 1)
        poles = [channel["self_energy"][1] for channel in solutions["channels"]]
        ends = self._plan.highest * np.array([-1.0, 1.0])
        grid = np.unique(np.concatenate([ends, *poles]))
        ensemble = Ensemble.empty(grid, 1, self._n_spins, self._problem.n_orbitals)
        ensemble.add(solutions, 0, weights)
        return ensemble

    def _solve(self, start: int, stop: int, n_threads: int) -> tuple[Tree, Array]:
        one_body = self._sampler.one_body(start, stop)
        reference = Reference(one_body, self._plan.sigma0, self._problem.beta)
        wanted = reference.wanted_particles(self._plan.constraint)
        solutions = self._space.solve(
            one_body, reference.filling, wanted, self._parameters, n_threads
        )
        return solutions, reference.weights(
            solutions["particle_distribution"], self._plan.constraint
        )
