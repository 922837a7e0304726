"""Finds the smallest careful models that give G(iω) well enough.

Each attempt solves its models, and beside them some that are smaller in one way each. It then grows
the size that leaves the largest error. The next attempt follows from the last alone, so a search
that resumes from a checkpoint, or from the sizes of a loop's last iteration, takes the same way.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.numerics import Array
from .._ensemble.careful import CarefulModels
from .._ensemble.engine import empty_ensemble
from .._ensemble.team import OutOfTime, Team
from .._planning import budget
from .._planning.careful import UNLISTED_ERROR, CarefulPlans, checks
from .._planning.cost import careful_memory, counted_seconds, within_limits
from .._planning.growth import SMALLEST, Goal, Sizes, Standing
from .._planning.machine import available_memory
from .._planning.options import Options
from .._planning.planner import Planner
from .._problem.problem import Problem
from .._problem.symmetry import Symmetry
from .._sampling.plan import COARSER
from .controls import Controls
from .state import Outline, Part, Pieces, Run, restricted

KeptSizes = dict[tuple[int, ...], Sizes]
"""By the orbitals of a part."""
Report = Callable[[float], None]

_N_FREQUENCIES = 16
_MOST_REJECTED = 55
"""If the constraint keeps none of so many twists, more will not help."""
_OF_THE_BUDGET = 0.3
"""The most work of an attempt at the default tolerance, over that of a spectrum."""
_NEW_SHARE = 0.6
"""Of the work of an attempt. The rest was done for the last one."""


class Outcome(NamedTuple):
    run: Run
    error: float
    """The largest of G(iω); infinite if it is not known."""
    is_met: bool
    is_late: bool


def _sizes(part: Part) -> Sizes:
    plan = part.design.plan
    cut = min(plan.cut or math.inf, SMALLEST.cut)
    return Sizes(plan.n_sites, max(plan.twists, SMALLEST.twists), cut)


def sizes_of(run: Run) -> KeptSizes:
    return {tuple(part.orbitals): _sizes(part) for part in run.parts if part.careful}


def _errors_of_green(part: Part) -> tuple[dict[str, float], float]:
    """The largest that each size leaves, and the largest |G|, on Matsubara frequencies."""
    plan, problem = part.design.plan, part.problem
    first = max(problem.first_matsubara, float(plan.lowest.min()) / 9)
    odd = 2 * np.geomspace(1, plan.highest / first, _N_FREQUENCIES).round() - 1
    z = 1j * first * np.unique(odd)
    known = [role for role, ensemble in part.ensembles.items() if ensemble.weight.any()]
    greens: dict[str, Array] = {role: problem.green(z, part.mean(role).sigma(z)) for role in known}
    errors = dict.fromkeys(Sizes._fields, 0.0)
    for name, rougher, finer, share in checks(part.design):
        if rougher in greens and finer in greens:
            change = float(np.abs(greens[rougher] - greens[finer]).max())
            errors[name] = math.hypot(errors[name], share * change)
        else:
            # The constraint has rejected every model of one kind.
            errors["twists"] = math.inf
    largest = float(np.abs(greens.get("main", np.ones(1))).max())
    # A finer cut finds more states.
    unlisted = UNLISTED_ERROR * part.ensembles["main"].unlisted_share * largest
    return errors | {"cut": math.hypot(errors["cut"], unlisted)}, largest


def require_room(piece: Outline, options: Options, team: Team) -> None:
    """Refuses a problem whose smallest models do not fit, and says what would."""
    own = restricted(options, piece.orbitals)
    plans, problem = CarefulPlans(piece.frame, own), piece.frame.solved
    plan = plans.plan(plans.allowed(SMALLEST))
    memory = _memory_of_thread(team)
    if not within_limits(problem, plan) or careful_memory(problem, plan) > memory:
        Planner(piece.frame, own, team).require_memory(plan.n_sites)


def _memory_of_thread(team: Team) -> float:
    return min(team.gather(available_memory(team.local_size) / team.n_threads))


class _Search:
    """Of one part."""

    def __init__(
        self, piece: Part | Outline, options: Options, team: Team, kept: Sizes | None
    ) -> None:
        """A piece that has been solved is an attempt from a checkpoint."""
        own, problem = restricted(options, piece.orbitals), piece.frame.solved
        self._piece = Outline(piece.orbitals, piece.frame)
        self._plans = CarefulPlans(piece.frame, own)
        self._symmetry = Symmetry(problem, tolerant=True)
        self._models = CarefulModels(self._symmetry)
        self._goal = Goal(options.tolerance, _OF_THE_BUDGET * budget.cpu_seconds(problem, math.inf))
        # These stand in when the time is short, and their few sites are the larger error.
        self._smallest = self._plans.allowed(SMALLEST._replace(cut=COARSER * SMALLEST.cut))
        require_room(self._piece, options, team)
        self._memory = _memory_of_thread(team)
        self.following: Sizes | None = self._plans.allowed(kept or SMALLEST.grown("n_sites"))
        self.part: Part | None = None
        self.standing: Standing | None = None
        self.seconds_ahead = self._goal.budget
        if isinstance(piece, Part) and all(each.n_samples for each in piece.ensembles.values()):
            self._judge(piece, _sizes(piece), team)

    @property
    def is_met(self) -> bool:
        return self.standing is not None and self._goal.is_met(self.standing)

    def solve_smallest(self, team: Team, report: Report) -> None:
        """Without their checks: a result to return, if there is no time for a better one."""
        self.part = self._solved(self._smallest, team, report, checked=False)

    def attempt(self, team: Team, report: Report) -> None:
        sizes = self.following
        assert sizes is not None
        self._plans.run_pilot(team)
        self._judge(self._solved(sizes, team, report, checked=True), sizes, team)

    def _judge(self, part: Part, sizes: Sizes, team: Team) -> None:
        errors, largest_green = team.from_root(lambda: _errors_of_green(part))
        standing = Standing(
            sizes=sizes,
            errors=errors,
            largest_green=largest_green,
            seconds=part.design.seconds * part.design.n_samples,
            growth=self._plans.growth(sizes, self._memory),
        )
        is_hopeless = standing.error == math.inf and sizes.twists >= _MOST_REJECTED
        steps = [] if is_hopeless else self._goal.steps(standing)
        self.part, self.standing = part, standing
        self.following = self._goal.first_sizes(standing, steps) if steps else None
        self.seconds_ahead = _NEW_SHARE * sum(each.seconds for each in steps)

    def _solved(self, sizes: Sizes, team: Team, report: Report, *, checked: bool) -> Part:
        design, models, symmetry = self._plans.design(sizes), self._models, self._symmetry
        plans = design.plans if checked else {"main": design.plan}
        models.solve(list(plans.values()), team, report)
        ensembles = {
            role: models.limit(plan) if role in plans else empty_ensemble(symmetry, plan)
            for role, plan in design.plans.items()
        }
        ensembles["main"] = team.from_root(lambda: models.causal_limit(design.plan))
        efforts = models.efforts(list(plans.values()))
        seconds = sum(counted_seconds(symmetry, *each) for each in efforts) / design.n_samples
        design = replace(design, seconds=seconds, missing_energy=models.missing_energy(design.plan))
        part = Part(*self._piece, design, ensembles)
        # Finding the symmetries anew would cost more than small models do.
        vars(part)["symmetry"] = symmetry
        return part


def search(
    problem: Problem,
    options: Options,
    pieces: Pieces,
    controls: Controls,
    kept: KeptSizes,
) -> Outcome:
    """The parts take turns, so that a deadline leaves none of them behind."""
    team = controls.team
    searches = {
        k: _Search(piece, options, team, kept.get(tuple(piece.orbitals)))
        for k, piece in enumerate(pieces)
        if isinstance(piece, Outline) or piece.careful
    }
    start, counted, is_late = time.monotonic(), 0.0, False

    def announce(doing: str, deadline: float) -> Report:
        """The models in hand may take longer than was expected of the whole search."""
        pace = (time.monotonic() - start) / counted if counted else 1 / (team.size * team.n_threads)
        ahead = sum(each.seconds_ahead for each in searches.values())
        end = min(time.monotonic() + pace * ahead, controls.deadline)

        def report(remaining: float) -> None:
            now = time.monotonic()
            seconds = max(end - now, min(remaining, deadline - now))
            controls.herald.expect(doing, seconds, is_guess=True)

        report(0.0)
        return report

    def snapshot() -> Run:
        found = (searches[k].part if k in searches else piece for k, piece in enumerate(pieces))
        parts = [part for part in found if isinstance(part, Part)]
        return Run(problem, options, parts, max_time=controls.max_time)

    if team.from_root(lambda: controls.deadline < math.inf):
        report = announce("solving the smallest models, which may outlast max_time", math.inf)
        for each in (each for each in searches.values() if each.part is None):
            each.solve_smallest(team, report)
    if all(each.part for each in searches.values()):
        team.from_root(lambda: controls.save(snapshot()) if controls.save else None)
    hurried = team.until(controls.deadline)
    while not is_late and (unfinished := [each for each in searches.values() if each.following]):
        try:
            for each in unfinished:
                n_sites, twists, _ = each.following or SMALLEST
                doing = f"solving {twists} models of {n_sites} sites an orbital"
                team.together(hurried.watch)
                each.attempt(hurried, announce(doing, controls.deadline))
                counted += _NEW_SHARE * (each.standing.seconds if each.standing else 0.0)
        except OutOfTime:
            is_late = True
        team.from_root(lambda: controls.save(snapshot()) if controls.save else None)
    error = max(each.standing.error if each.standing else math.inf for each in searches.values())
    return Outcome(snapshot(), error, all(each.is_met for each in searches.values()), is_late)
