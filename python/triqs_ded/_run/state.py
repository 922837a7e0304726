"""The state of a calculation: what was asked, what was planned, and the sums so far."""

from dataclasses import dataclass, replace
from functools import cached_property

from .._ensemble.engine import Engine, empty_ensemble
from .._ensemble.sums import Ensemble
from .._ensemble.team import Team
from .._planning.options import Options
from .._planning.planner import Planner
from .._problem.problem import Problem
from .._problem.symmetry import Symmetry, find_symmetry
from .._sampling.models import level_count
from .._sampling.plan import Design


@dataclass(frozen=True, eq=False)
class Part:
    """Orbitals that are coupled to no others, and are solved on their own."""

    orbitals: list[int]
    problem: Problem
    design: Design
    ensembles: list[Ensemble]
    """For the design's plan and, if it has one, for its smaller plan."""

    @cached_property
    def symmetry(self) -> Symmetry:
        return find_symmetry(self.problem)

    @property
    def exact(self) -> bool:
        return self.design.plan.sampling == "exact"

    @property
    def complete(self) -> bool:
        """Whether the models hold every bath level."""
        orbitals = range(self.problem.n_orbitals)
        return all(level_count(self.problem, a) < self.design.plan.n_sites for a in orbitals)

    def aiming_at(self, n_samples: int) -> "Part":
        return (
            self if self.exact else replace(self, design=replace(self.design, n_samples=n_samples))
        )


@dataclass(frozen=True, eq=False)
class Run:
    problem: Problem
    options: Options
    parts: list[Part]

    @property
    def equal_spins(self) -> bool:
        return all(part.symmetry.equal_spins for part in self.parts)


def start_run(problem: Problem, options: Options, team: Team) -> Run:
    parts = []
    for orbitals in problem.clusters():
        own = problem.restricted(orbitals)
        symmetry = find_symmetry(own)
        sigma0 = None if options.sigma0 is None else options.sigma0[:, orbitals]
        design = Planner(own, symmetry, replace(options, sigma0=sigma0), team).design()
        if design.smaller is None:
            ensembles = [team.from_root(Engine(own, symmetry, design.plan).solve_exactly)]
        else:
            ensembles = [empty_ensemble(own, symmetry, p) for p in (design.plan, design.smaller)]
        parts.append(Part(orbitals, own, design, ensembles))
    return Run(problem, options, parts)
