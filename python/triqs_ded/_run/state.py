"""The state of a calculation: what was asked, what was planned, and the sums so far."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from .._base.warnings import InputWarning, warn
from .._ensemble.average import Average, average
from .._ensemble.engine import Engine, empty_ensemble
from .._ensemble.sums import Ensemble
from .._ensemble.team import Team
from .._planning.options import Options
from .._planning.planner import Planner
from .._problem.partner import Partner, most_repulsive_partner, unchanged
from .._problem.problem import Problem
from .._problem.symmetry import Symmetry, find_symmetry
from .._sampling.models import level_count
from .._sampling.plan import RULE, Design, Plan

Announce = Callable[[float], None]
"""Is told the seconds that the coming work will take."""


@dataclass(frozen=True, eq=False)
class Part:
    """Orbitals that are coupled to no others, and are solved on their own."""

    orbitals: list[int]
    partner: Partner
    """The problem of these orbitals, and the form of it that the samples solve."""
    design: Design
    ensembles: dict[str, Ensemble]
    """For each of the design's plans."""

    @property
    def problem(self) -> Problem:
        return self.partner.original

    def _symmetry(self, problem: Problem) -> Symmetry:
        return find_symmetry(problem, tolerant=not self.exact and self.design.plan.rule > 1)

    @cached_property
    def symmetry(self) -> Symmetry:
        return self._symmetry(self.problem)

    @cached_property
    def partner_symmetry(self) -> Symmetry:
        mirrored = self.partner.mirrored.any()
        return self._symmetry(self.partner.problem) if mirrored else self.symmetry

    def engine(self, plan: Plan) -> Engine:
        return Engine(self.partner.problem, self.partner_symmetry, plan)

    def mean(self, role: str = "main", jackknife: bool = False) -> Average:
        return average(
            self.ensembles[role],
            self.partner.problem,
            self.partner_symmetry,
            jackknife=jackknife,
            original=(self.partner, self.symmetry) if self.partner.mirrored.any() else None,
        )

    def solved_exactly(self, eta: float | None = None) -> "Part":
        ensemble, every_pole = self.engine(self.design.plan).solve_exactly(eta)
        design = replace(self.design, every_pole=every_pole)
        return replace(self, design=design, ensembles={"main": ensemble})

    @property
    def exact(self) -> bool:
        return self.design.plan.exact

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
    def drops_bath(self) -> bool:
        """Whether Σ is that of the bare atom, although there is a bath."""
        return any(part.exact and not part.complete for part in self.parts)

    @property
    def equal_spins(self) -> bool:
        return all(part.symmetry.equal_spins for part in self.parts)


def _start_part(
    problem: Problem, orbitals: list[int], options: Options, team: Team, announce: Announce
) -> Part:
    own = problem.restricted(orbitals)
    if options.sigma0 is not None:
        options = replace(options, sigma0=options.sigma0[:, orbitals])
    planner = Planner(own, options, team)
    if design := planner.exact_design():
        announce(design.seconds)
        return team.from_root(Part(orbitals, unchanged(own), design, {}).solved_exactly)
    partner = most_repulsive_partner(own)
    if partner.mirrored.any():
        sigma0 = None if options.sigma0 is None else partner.static_sigma(options.sigma0)
        planner = Planner(partner.problem, replace(options, sigma0=sigma0), team)
    part = Part(orbitals, partner, planner.sampled_design(), {})
    empty = {
        role: empty_ensemble(own, part.partner_symmetry, plan)
        for role, plan in part.design.plans.items()
    }
    return replace(part, ensembles=empty)


def start_run(problem: Problem, options: Options, team: Team, announce: Announce) -> Run:
    parts = [
        _start_part(problem, orbitals, options, team, announce) for orbitals in problem.clusters()
    ]
    return Run(problem, options, parts)


def under_present_rule(run: Run, team: Team, announce: Announce) -> Run:
    """The run itself; or, if an earlier rule drew its samples, an empty one of the same size."""
    if all(part.design.plan.rule == RULE for part in run.parts):
        return run
    notice = "this run was sampled by another release's rule, so all its samples are drawn anew"
    team.from_root(lambda: warn(notice, InputWarning))
    parts = []
    for part in run.parts:
        size = replace(
            run.options, n_sites=part.design.plan.n_sites, n_samples=part.design.n_samples
        )
        parts.append(_start_part(run.problem, part.orbitals, size, team, announce))
    return replace(run, parts=parts)
