"""One batch on its way: finite models → core → constraint → ensemble."""

import math

import numpy as np

from .. import _core
from .._base.numerics import Array, Tree
from .._problem.interaction import exchange_spins
from .._problem.problem import Problem
from .._problem.symmetry import NEARLY_EQUAL, Symmetry
from .._sampling.constraint import FreeReference
from .._sampling.models import Sampler
from .._sampling.plan import Plan
from .sums import Ensemble

_PEAK_ERROR = 1e-4
"""Of an exact spectrum, relative to a peak of weight 1. Each digit costs Lanczos steps."""


def thermal_window(problem: Problem, plan: Plan) -> float:
    """States further above the ground state are left out. Their Boltzmann factor is below 1e-4; or
    1e-3 with several orbitals, whose other errors are larger; or 2e-9 for an exact solution. The
    floor lies above the error of the energies, and above the splitting of nearly equal orbitals."""
    if plan.exact:
        return max(20 / problem.beta, 1e-10 * plan.highest)
    floor = 1e-3 * float(plan.lowest.min())
    if problem.n_orbitals == 1:
        return max(9.2 / problem.beta, floor)
    return max(6.9 / problem.beta, floor, NEARLY_EQUAL * plan.highest)


def singlet_only(problem: Problem, symmetry: Symmetry, plan: Plan) -> bool:
    """The fast case: one repulsive orbital with equal spins, at T = 0 and under the full
    constraint. A sample then counts only if its ground state is the singlet with the reference's
    filling, so no other sector needs to be searched."""
    repulsive = problem.n_orbitals == 1 and problem.interaction[2].flat[0] >= 0
    return bool(
        repulsive and symmetry.equal_spins and problem.beta == math.inf and plan.constraint == 1
    )


def _real_axis_probes(problem: Problem, plan: Plan) -> list[tuple[complex, float]]:
    """Along the whole line on which an exact spectrum is shown. The core holds G to the tolerance
    over U², and a peak of G has the height 1 / eta."""
    tolerance = _PEAK_ERROR / plan.eta * (np.abs(problem.interaction).max() or 1.0) ** 2
    line = np.arange(-1.5 * plan.highest, 1.5 * plan.highest, 2 * plan.eta) + 1j * plan.eta
    return [(z, tolerance) for z in line]


def core_parameters(problem: Problem, symmetry: Symmetry, plan: Plan) -> _core.Parameters:
    lowest, band = float(plan.lowest.min()), plan.highest / 4
    exact = plan.exact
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
            *(_real_axis_probes(problem, plan) if exact else ()),
        ],
        max_poles=6000 if exact else 400,
        merge_scale=lowest,
        merge_step=3e-3 if exact else 0.05,
        exhaustive=exact,
        singlet_only=singlet_only(problem, symmetry, plan),
    )


def hilbert_space(problem: Problem, symmetry: Symmetry, sampler: Sampler) -> _core.HilbertSpace:
    interaction = problem.interaction
    if symmetry.equal_spins:
        interaction = (interaction + exchange_spins(interaction)) / 2
    return _core.HilbertSpace(sampler.n_sites, sampler.links, interaction, symmetry.equal_spins)


def empty_ensemble(problem: Problem, symmetry: Symmetry, plan: Plan) -> Ensemble:
    lowest = float(plan.lowest.min())
    return Ensemble.on_grid(lowest, plan.highest, symmetry.n_spins, problem.n_orbitals)


class Engine:
    def __init__(self, problem: Problem, symmetry: Symmetry, plan: Plan) -> None:
        self._problem, self._plan = problem, plan
        self._n_spins = symmetry.n_spins
        self._sampler = Sampler(problem, symmetry, plan)
        self._space = hilbert_space(problem, symmetry, self._sampler)
        self._parameters = core_parameters(problem, symmetry, plan)

    def add_samples(self, ensemble: Ensemble, start: int, stop: int, n_threads: int) -> None:
        if stop > start:
            solutions, weights = self._solve(start, stop, n_threads)
            ensemble.add(solutions, start, weights)

    def solve_exactly(self) -> tuple[Ensemble, float]:
        """An ensemble of the one model, on a grid made of that model's own poles; and the least
        distance from the real axis at which it has converged."""
        solutions, weights = self._solve(0, 1, 1)
        poles = [channel["self_energy"][1] for channel in solutions["channels"]]
        ends = self._plan.highest * np.array([-1.0, 1.0])
        grid = np.unique(np.concatenate([ends, *poles]))
        ensemble = Ensemble.empty(grid, 1, self._n_spins, self._problem.n_orbitals)
        ensemble.add(solutions, 0, weights)
        return ensemble, 0.0 if solutions["every_pole"][0] else self._plan.eta

    def _solve(self, start: int, stop: int, n_threads: int) -> tuple[Tree, Array]:
        one_body = self._sampler.one_body(start, stop)
        reference = FreeReference(one_body, self._plan.sigma0, self._problem.beta)
        wanted = reference.wanted_particles(self._plan.constraint)
        solutions = self._space.solve(
            one_body, reference.filling, wanted, self._parameters, n_threads
        )
        return solutions, reference.weights(
            solutions["particle_distribution"], self._plan.constraint
        )
