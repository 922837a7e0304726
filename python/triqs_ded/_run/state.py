"""The state of a calculation: what was asked, what was planned, and the sums so far."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._base.warnings import InputWarning, warn
from .._ensemble.average import Average, mean_of_blocks
from .._ensemble.engine import Engine, empty_ensemble
from .._ensemble.finish import finished_mean
from .._ensemble.mapping import in_given_flavors
from .._ensemble.measurement import Measured
from .._ensemble.sums import Ensemble
from .._ensemble.team import Team
from .._planning.careful import resolves_temperature
from .._planning.options import Options
from .._planning.pilot import read
from .._planning.planner import Planner
from .._planning.spectrum import SpectrumPlanner
from .._problem.folding import interacting_orbitals
from .._problem.frame import Frame, choose_frame
from .._problem.problem import Problem
from .._problem.substitution import Steps, steps_to_models
from .._problem.symmetry import Symmetry
from .._sampling.models import most_levels
from .._sampling.plan import RULE, Design, Plan

_CHEAP = 5.0
"""Seconds."""

Announce = Callable[[str, float], None]
"""Is told what the coming work is, and the seconds that the rest of the solve will take."""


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

    def solved_mean(self, role: str = "main", jackknife: bool = False) -> Average:
        ensemble, plan = self.ensembles[role], self.design.plans[role]
        # An exact solution has its symmetries already, and its grid has none.
        if self.exact:
            return mean_of_blocks(ensemble, jackknife=jackknife)
        return finished_mean(ensemble, self.symmetry, plan, jackknife)

    def mean(self, role: str = "main", jackknife: bool = False) -> Average:
        return self.in_given_flavors(self.solved_mean(role, jackknife))

    def in_given_flavors(self, mean: Average) -> Average:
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
    def careful(self) -> bool:
        return self.design.plan.careful

    @property
    def role_to_compare(self) -> str:
        """That of the ensemble with fewer sites, if there is one."""
        smaller = self.ensembles.get("smaller")
        return "smaller" if smaller and smaller.weight.any() else "main"

    @property
    def complete(self) -> bool:
        """Whether the models hold every bath level."""
        return most_levels(self.frame.kept) < self.design.plan.n_sites

    def aiming_at(self, n_samples: int) -> "Part":
        return (
            self if self.exact else replace(self, design=replace(self.design, n_samples=n_samples))
        )


@dataclass(eq=False)
class Run:
    problem: Problem
    options: Options
    parts: list[Part]
    rough: "Run | None" = None
    """If the parts are careful: the samples for the real axis, once they are planned."""
    max_time: float = math.inf
    """What drawing those may take."""

    @property
    def careful(self) -> bool:
        return any(part.careful for part in self.parts)

    def anchor_of(self, part: Part) -> Part | None:
        """The careful models of this run for the same orbitals, if that part holds samples."""
        found = (x for x in self.parts if x.careful and x.orbitals == part.orbitals)
        return None if part.careful else next(found, None)

    @property
    def has_samples(self) -> bool:
        return all(part.ensembles["main"].n_samples for part in self.parts)

    @property
    def drops_bath(self) -> bool:
        """Whether Σ is that of the bare atom, although there is a bath."""
        return any(part.exact and not part.complete for part in self.parts)

    @property
    def equal_spins(self) -> bool:
        return all(part.equal_spins for part in self.parts)


class Outline(NamedTuple):
    """A part that has no exact solution, before any set of models is chosen for it."""

    orbitals: list[int]
    frame: Frame


Pieces = Sequence[Part | Outline]


def restricted(options: Options, orbitals: list[int]) -> Options:
    return (
        options if options.sigma0 is None else replace(options, sigma0=options.sigma0[:, orbitals])
    )


def _exact_part(
    own: Problem, orbitals: list[int], options: Options, team: Team, announce: Announce
) -> Part | None:
    everything = list(range(own.n_orbitals))
    interacting = interacting_orbitals(own) or [0]
    # A cheap exact solution keeps its free orbitals, whose double occupancy folding would lose.
    for kept in [everything] * (interacting != everything) + [interacting]:
        if most_levels(own) == math.inf and (options.n_sites != 1 or kept != interacting):
            continue
        frame = team.from_root(partial(choose_frame, own, kept, sampled=False))
        design = Planner(frame, restricted(options, orbitals), team).exact_design()
        if design and (kept == interacting or design.seconds <= _CHEAP):
            announce("diagonalizing the one model", design.seconds)
            return team.from_root(Part(orbitals, frame, design, {}).solved_exactly)
    return None


def outline(problem: Problem, orbitals: list[int], options: Options, team: Team) -> Outline:
    own = problem.restricted(orbitals)
    interacting = interacting_orbitals(own) or [0]
    independent = options.sampling == "independent"
    choose = partial(choose_frame, own, interacting, sampled=True, independent=independent)
    return Outline(orbitals, team.from_root(choose))


def start_part(
    problem: Problem, orbitals: list[int], options: Options, team: Team, announce: Announce
) -> Part | Outline:
    """Solved, if it can be solved exactly."""
    exact = _exact_part(problem.restricted(orbitals), orbitals, options, team, announce)
    return exact or outline(problem, orbitals, options, team)


def rough_part(piece: Part | Outline, options: Options, team: Team) -> Part:
    """With its design, and without samples. An exact part stays as it is."""
    if isinstance(piece, Part) and piece.exact:
        return piece
    own = restricted(options, piece.orbitals)
    is_warm = resolves_temperature(piece.frame.solved, own.n_sites)
    if is_warm and isinstance(piece, Part) and piece.careful:
        sigma0, _ = read(piece.ensembles["main"], piece.symmetry, piece.design.plan)
        design = SpectrumPlanner(piece.frame, own, sigma0, team).design()
    else:
        design = Planner(piece.frame, own, team).sampled_design()
    part = Part(piece.orbitals, piece.frame, design, {})
    empty = {role: empty_ensemble(part.symmetry, plan) for role, plan in design.plans.items()}
    return replace(part, ensembles=empty)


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
        piece = start_part(run.problem, part.orbitals, size, team, announce)
        parts.append(rough_part(piece, size, team))
    return replace(run, parts=parts)
