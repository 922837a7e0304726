"""One batch on its way: finite models → core → constraint → ensemble."""

from dataclasses import replace
from .natural_orbitals import in_natural_orbitals, mean_field_density
from .._sampling.points import thermal_points
import os
import math

import numpy as np

from .. import _core
from .._base.numerics import Array, Tree
from .._problem.interaction import exchange_spins, joined_spins
from .._problem.problem import Problem
from .._problem.symmetry import NEARLY_EQUAL, Symmetry
from .._sampling.constraint import FreeReference
from .._sampling.models import Sampler
from .._sampling.plan import Plan
from .sums import Ensemble

_PEAK_ERROR = 1e-4
"""Of an exact spectrum, relative to a peak of weight 1. Each digit costs Lanczos steps."""

E = lambda name, value: float(os.environ.get(name, value))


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
    residual = 1e-12 * plan.highest if exact else 2e-3 * finest
    return _core.Parameters(
        beta=problem.beta,
        energy_window=thermal_window(problem, plan),
        state_tolerance=max(residual, E("RT", 1e-2) * lowest, 1e-6 * plan.highest) if plan.cut else residual,
        probes=[
            (1j * lowest, tolerance * lowest),
            *((band * (side + 0.3j), tolerance * band) for side in (-1, 1)),
            *(_real_axis_probes(problem, plan) if exact else ()),
        ],
        max_poles=6000 if exact else 400,
        lowest=lowest,
        band=band,
        drawn_states=plan.drawn_states,
        cut=plan.cut,
        search_cut=max(plan.cut, min(E("SMAX", 3e-3), E("SC", 0.2) * lowest / (np.abs(problem.interaction).max() or 1.0))),
        merge_step=3e-3 if exact else 0.05,
        exhaustive=exact,
        singlet_only=singlet_only(problem, symmetry, plan),
    )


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
        ensemble = Ensemble.empty(grid, 1, self._symmetry.n_spins, self._problem.n_orbitals)
        ensemble.add(solutions, 0, weights)
        return ensemble, 0.0 if solutions["every_pole"][0] else self._plan.eta

    def _solve(self, start: int, stop: int, n_threads: int) -> tuple[Tree, Array]:
        plan, beta, clusters = self._plan, self._problem.beta, self._sampler.clusters
        one_body, n_flavors = self._sampler.one_body(start, stop), len(self._interaction)
        free = one_body + np.diag(np.pad(plan.sigma0.ravel(), (0, one_body.shape[-1] - n_flavors)))
        reference = FreeReference(free, clusters, beta)
        if plan.cut:
            spread = E("SPREAD", 0.5) * np.abs(self._interaction).max()
            density = mean_field_density(free, n_flavors, spread, min(beta, E("NB", 3) / plan.lowest.min()))
            one_body = in_natural_orbitals(one_body, density, clusters, n_flavors)
            if E("NO", 0):
                rough = core_parameters(self._problem, self._symmetry, replace(plan, cut=E("NO", 0)))
                density = self._basis.density_matrices(one_body, reference.filling, rough, n_threads).real
                mean = sum(density[:, c][:, :, c] for c in clusters) / len(clusters)
                for c in clusters:
                    density[np.ix_(range(len(density)), c, c)] = mean
                one_body = in_natural_orbitals(one_body, density, clusters, n_flavors)
        solutions = self._basis.solve(
            one_body,
            reference.filling,
            reference.wanted_particles(plan.constraint),
            thermal_points(plan.random_seed, start, stop),
            self._parameters,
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
