"""The state of a calculation: what was asked, what was planned, and the sums so far."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial

import numpy as np

from .._base.warnings import InputWarning, warn
from .._ensemble.average import Average, mean_of_blocks
from .._ensemble.engine import Engine, empty_ensemble
from .._ensemble.finish import finished_mean
from .._ensemble.mapping import in_given_flavors
from .._ensemble.measurement import Measured
from .._ensemble.sums import Ensemble
from .._ensemble.team import Team
from .._planning.options import Options
from .._planning.planner import Planner
from .._problem.folding import interacting_orbitals
from .._problem.frame import Frame, choose_frame
from .._problem.problem import Problem
from .._problem.substitution import Steps, steps_to_models
from .._problem.symmetry import Symmetry
from .._sampling.models import most_levels
from .._sampling.plan import RULE, Design, Plan

_CHEAP = 5.0
"""Seconds."""

Announce = Callable[[float], None]
"""Is told the seconds that the coming work will take."""


@dataclass(frozen=True, eq=False)
class Part:
    """Orbitals that are coupled to no others, and are solved on their own."""

    orbitals: list[int]
    frame: Frame
    design: Design
    ensembles: dict[str, Ensemble]
    """For each of the design's plans."""
    measured: dict[str, Measured] = field(default_factory=dict, init=False)
    """What second passes over those ensembles have found. A changed part starts without it."""

    @property
    def problem(self) -> Problem:
        return self.frame.given

    def _symmetry(self, problem: Problem) -> Symmetry:
        first_rule = self.design.plan.rule == 1
        return Symmetry(problem, tolerant=not (self.exact or first_rule), plain=first_rule)

    @cached_property
    def symmetry(self) -> Symmetry:
        """Of the problem that the models solve."""
        return self._symmetry(self.frame.solved)

    @cached_property
    def equal_spins(self) -> bool:
        same = self.frame.solved is self.problem
        return (self.symmetry if same else self._symmetry(self.problem)).equal_spins

    @cached_property
    def steps_to_models(self) -> Steps:
        kept = self._symmetry(self.frame.kept)
        return steps_to_models(self.frame, kept, self.symmetry, sampled=not self.exact)

    def engine(self, plan: Plan) -> Engine:
        return Engine(self.symmetry, plan)

    def solved_mean(
        self, role: str = "main", jackknife: bool = False, widen: float = 0.0
    ) -> Average:
        ensemble, plan = self.ensembles[role], self.design.plans[role]
        # An exact solution has its symmetries already, and its grid has none.
        if self.exact:
            return mean_of_blocks(ensemble, jackknife=jackknife)
        return finished_mean(ensemble, self.symmetry, plan, jackknife, widen)

    def mean(self, role: str = "main", jackknife: bool = False, widen: float = 0.0) -> Average:
        mean = self.solved_mean(role, jackknife, widen)
        return in_given_flavors(mean, self.frame, self._symmetry(self.frame.kept))

    def given_plan(self, role: str = "main") -> Plan:
        """With a lowest node for each given orbital, folded or not."""
        plan = self.design.plans[role]
        lowest = np.full(self.problem.n_orbitals, plan.lowest.min())
        lowest[self.frame.orbitals] = plan.lowest
        return replace(plan, lowest=lowest)

    def __getstate__(self) -> dict[str, object]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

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
        return most_levels(self.frame.kept) < self.design.plan.n_sites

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
        return all(part.equal_spins for part in self.parts)


def _restricted(options: Options, orbitals: list[int]) -> Options:
    return (
        options if options.sigma0 is None else replace(options, sigma0=options.sigma0[:, orbitals])
    )


def _start_part(
    problem: Problem,
    orbitals: list[int],
    options: Options,
    team: Team,
    announce: Announce,
    if_sampled: Options | None = None,
) -> Part:
    own = problem.restricted(orbitals)
    everything = list(range(own.n_orbitals))
    interacting = interacting_orbitals(own) or [0]
    # A cheap exact solution keeps its free orbitals, whose double occupancy folding would lose.
    for kept in [everything] * (interacting != everything) + [interacting]:
        if most_levels(own) == math.inf and (options.n_sites != 1 or kept != interacting):
            continue
        frame = team.from_root(partial(choose_frame, own, kept, sampled=False))
        design = Planner(frame, _restricted(options, orbitals), team).exact_design()
        if design and (kept == interacting or design.seconds <= _CHEAP):
            announce(design.seconds)
            return team.from_root(Part(orbitals, frame, design, {}).solved_exactly)
    return sampled_part(problem, orbitals, if_sampled or options, team)


def sampled_part(problem: Problem, orbitals: list[int], options: Options, team: Team) -> Part:
    """With its design, and without samples."""
    own, options = problem.restricted(orbitals), _restricted(options, orbitals)
    interacting = interacting_orbitals(own) or [0]
    independent = options.sampling == "independent"
    frame = team.from_root(
        lambda: choose_frame(own, interacting, sampled=True, independent=independent)
    )
    return _emptied(Part(orbitals, frame, Planner(frame, options, team).sampled_design(), {}))


def _emptied(part: Part) -> Part:
    empty = {role: empty_ensemble(part.symmetry, plan) for role, plan in part.design.plans.items()}
    return replace(part, ensembles=empty)


def start_run(
    problem: Problem,
    options: Options,
    team: Team,
    announce: Announce,
    if_sampled: Options | None = None,
) -> Run:
    """`if_sampled` replaces the options for the parts that are not solved exactly."""
    parts = [
        _start_part(problem, orbitals, options, team, announce, if_sampled)
        for orbitals in problem.clusters()
    ]
    return Run(problem, options, parts)


def _resized_part(part: Part, options: Options, team: Team) -> Part:
    ensemble, plan = part.ensembles["main"], part.design.plan
    planner = Planner(part.frame, _restricted(options, part.orbitals), team)
    design = planner.sampled_design((ensemble, plan) if ensemble.weight.any() else None)
    fresh, smaller = _emptied(replace(part, design=design)), design.plans.get("smaller")
    fits = smaller and (smaller.n_sites, smaller.cut) == (plan.n_sites, plan.cut)
    if not (fits and ensemble.weight.any()):
        return fresh
    return replace(
        fresh,
        design=replace(design, plans=design.plans | {"smaller": plan}),
        ensembles=fresh.ensembles | {"smaller": ensemble},
    )


def resized(run: Run, options: Options, team: Team) -> Run:
    """A run of the sizes in `options`, still to be sampled. The old samples serve as its pilot, and
    as its smaller ensemble if they have one site fewer."""
    parts = [part if part.exact else _resized_part(part, options, team) for part in run.parts]
    return replace(run, parts=parts)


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
