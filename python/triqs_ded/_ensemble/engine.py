"""One batch on its way: finite models → core → constraint → ensemble."""

import itertools
from collections.abc import Callable

import numpy as np

from .. import _core
from .._base.numerics import Array, Tree
from .._problem.interaction import hartree_fock
from .._problem.scales import has_empty_gap
from .._problem.symmetry import Symmetry
from .._sampling.constraint import FreeReference
from .._sampling.models import Sampler
from .._sampling.plan import Plan
from .._sampling.points import N_BLOCKS, thermal_points
from .natural_orbitals import in_natural_orbitals
from .sums import Ensemble, residue_basis
from .team import Team
from .tolerances import core_parameters

_COLD_GAP = 8.0
"""In units of T. In a narrower gap, a pole of Σ has a real, thermal width."""
_WIDER_WINDOW = 1.25
"""For the second pass of an exact solution: χ(0) has β times the error of the thermal sum."""


def empty_ensemble(symmetry: Symmetry, plan: Plan) -> Ensemble:
    """Careful models are no independent samples, and make one block."""
    basis = residue_basis(symmetry.channels, symmetry.problem.is_real)
    return Ensemble.on_grid(
        float(plan.lowest.min()), plan.highest, basis, 1 if plan.careful else N_BLOCKS
    )


class Engine:
    def __init__(self, symmetry: Symmetry, plan: Plan) -> None:
        self._symmetry, self._plan, problem = symmetry, plan, symmetry.problem
        is_cold = np.abs(plan.gap).min() > _COLD_GAP / problem.beta
        self._cold_gap = plan.gap * (is_cold and has_empty_gap(problem, plan.highest))
        self._sampler = sampler = Sampler(problem, symmetry, plan)
        cluster = np.empty(sampler.n_modes, int)
        for number, modes in enumerate(sampler.clusters):
            cluster[modes] = number
        self.structure = structure = _core.Structure(
            cluster=cluster.tolist(),
            interaction=problem.interaction,
            complex=not problem.is_real,
            equal_channels=symmetry.channels,
            permutations=symmetry.permutations,
            pairs=[(a, problem.n_orbitals + a) for a in range(problem.n_orbitals)],
        )
        pairs = sorted({pair for link in sampler.links for pair in itertools.combinations(link, 2)})
        self._basis = (
            _core.ProductBasis(structure, pairs)
            if problem.has_product_basis and not plan.cut
            else _core.DeterminantBasis(structure)
        )

    def add_samples(
        self, ensemble: Ensemble, start: int, stop: int, team: Team, twin: Ensemble | None = None
    ) -> None:
        """On the threads of this rank. `twin` gets the same samples."""
        if stop > start:
            # The solver's own choice of a full basis is a small one, and soon done.
            watch = team.watch if self._plan.cut else None
            solutions, weights = self.solve(start, stop, team.n_threads, watch=watch)
            for each in filter(None, (ensemble, twin)):
                each.add(solutions, start, weights, self._cold_gap)

    def solve_exactly(self, eta: float | None = None) -> tuple[Ensemble, bool]:
        """An ensemble of the one model, on a grid made of that model's own poles; and whether
        those are all its poles. If not, Σ holds near the real axis only from the given `eta` on."""
        solutions, weights = self.solve(0, 1, 1, eta)
        poles = [energies for _, energies, _ in solutions["self_energy"]]
        ends = self._plan.highest * np.array([-1.0, 1.0])
        grid = np.unique(np.concatenate([ends, *poles]))
        ensemble = Ensemble.empty(grid, empty_ensemble(self._symmetry, self._plan).basis, 1)
        ensemble.add(solutions, 0, weights, np.zeros(2))
        return ensemble, bool(solutions["every_pole"][0])

    def solve(
        self,
        start: int,
        stop: int,
        n_threads: int,
        eta: float | None = None,
        request: _core.Request | None = None,
        watch: Callable[[], None] | None = None,
    ) -> tuple[Tree, Array]:
        """What the core finds for these samples, and their weights. A `request` replaces Σ. An
        exception from `watch` ends the work."""
        if watch:
            watch()
        problem, plan, clusters = self._symmetry.problem, self._plan, self._sampler.clusters
        one_body = self._sampler.one_body(start, stop)
        free = one_body + np.pad(plan.sigma0, (0, one_body.shape[-1] - problem.n_flavors))
        reference = FreeReference(free, clusters, problem.beta)
        if plan.cut:
            one_body = in_natural_orbitals(one_body, free, clusters, problem, plan)
        parameters = core_parameters(problem, self._symmetry, plan, eta)
        if request and plan.exact:
            parameters = parameters.with_wider_window(_WIDER_WINDOW)
        solutions = self._basis.solve(
            one_body,
            reference.filling,
            reference.wanted_particles(plan.constraint),
            thermal_points(plan.random_seed, start, stop),
            parameters,
            n_threads,
            request,
            watch,
        )
        weights = reference.weights(solutions["particle_distribution"], plan.constraint)
        # One sample at a time, so that no rounding depends on the size of the batch.
        hartree = [hartree_fock(problem.interaction, density) for density in solutions["density"]]
        return solutions | {"hartree": np.array(hartree)}, weights
