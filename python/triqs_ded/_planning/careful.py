"""The plans of the careful models, and of those that check them, for any sizes."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._ensemble.team import Team
from .._problem.frame import Frame
from .._problem.problem import Problem
from .._problem.scales import find_scales
from .._sampling.models import most_levels
from .._sampling.plan import COARSER, Design, Plan
from . import budget
from .cost import careful_memory, largest_sector, within_limits
from .growth import SMALLEST, Sizes
from .options import Options
from .planner import Planner
from .resolution import deepest_ladder, highest_scale

_OF_THE_DEEPEST = 0.85
"""A ladder from πT serves up to this share of the deepest one. Beyond, its nodes lie so far apart
that one which ends at the Kondo scale does better."""
_USUAL_SITES = {"one orbital": 7, "several": 5}
_LARGEST_FULL_SECTOR = 1e3
"""With several orbitals. Every thermal state counts, and a light one is cheap only with a cut."""
_DRAWN_TIMES_CUT = 0.02
"""A model with more states than this over its cut draws that many."""
_BROADENING = 0.2
"""Where the few poles of careful models stand in for a spectrum."""
_SELECTED_PER_SITE, _PER_CUT_AND_ORBITAL = 2.5, 1.2
"""The time of selected determinants grows by the first factor with a site; and with a finer cut, by
the second times the number of orbitals."""


UNLISTED_ERROR = 0.1
"""The relative error from thermal states that were too many to find, over their weight. No check
sees it, since all models lose them alike."""


class Check(NamedTuple):
    """A part of the error that a size leaves: a share of the difference between two ensembles."""

    size: str
    rougher: str
    finer: str
    share: float


def checks(design: Design) -> list[Check]:
    """An error that falls by a factor q in each step leaves 1 / (q − 1) of the last. The step
    before counts too, as the last one can vanish by chance for a single number. Where the
    constraint is needed, the ladder is long and models are rejected abruptly: all converges slowly.
    The cut's error is in proportion to it only while the energy that it misses stays below T.
    """
    plan = design.plan
    unresolved = math.pi * design.missing_energy / float(plan.lowest.min())
    with_more_twists = "smaller" if plan.n_sites > 2 else "main"
    every = [
        Check("n_sites", "smaller", "main", 0.25 * (1 + plan.constraint)),
        Check("n_sites", "smallest", "smaller", 0.02),
        Check("twists", "sparser", with_more_twists, 0.17 + plan.constraint),
        Check("cut", "coarser", "main", min(max(unresolved, 0.25), 1.0)),
    ]
    return [check for check in every if check.rougher in design.plans]


def resolves_temperature(problem: Problem, n_sites: int | None) -> bool:
    """Whether the careful ladder starts at πT."""
    n_sites = n_sites or _USUAL_SITES["one orbital" if problem.n_orbitals == 1 else "several"]
    depth = _OF_THE_DEEPEST * deepest_ladder(n_sites)
    highest = highest_scale(problem, find_scales(problem))
    return problem.first_matsubara >= highest * math.exp(-depth)


class CarefulPlans:
    def __init__(self, frame: Frame, options: Options) -> None:
        self._frame, self._problem, self._options = frame, frame.solved, options
        self._levels = most_levels(self._problem)
        # Few sites that are given get the ladder with which a search would have passed them.
        self._warm = any(resolves_temperature(self._problem, n) for n in (None, options.n_sites))
        self._piloted: Planner | None = None
        problem, scales = self._problem, find_scales(self._problem)
        highest, given = highest_scale(problem, scales), options.sigma0
        lowest = problem.first_matsubara if self._warm else highest * math.exp(-deepest_ladder(2))
        self._base = Plan(
            sampling="matched",
            n_sites=1,
            lowest=np.full(problem.n_orbitals, max(lowest, problem.first_matsubara)),
            highest=highest,
            sigma0=np.diag(scales.hartree) if given is None else frame.solved_sigma0(given.ravel()),
            constraint=options.constraint or 0.0,
            pole_window=options.pole_window,
            random_seed=options.random_seed,
            quiet=True,
            broadening=_BROADENING,
        )

    def run_pilot(self, team: Team) -> None:
        """A cold ladder ends at the Kondo scale, and a constraint needs Σ₀. Both must be found."""
        options = self._options
        if not self._piloted and (
            not self._warm or (options.constraint and options.sigma0 is None)
        ):
            planner = Planner(self._frame, options, team, for_green=True)
            planner.run_pilot(options.n_sites or budget.most_sites(self._problem))
            self._piloted = planner

    def allowed(self, sizes: Sizes) -> Sizes:
        """With the user's sites, and no more than hold the whole bath."""
        n_sites = int(min(self._options.n_sites or sizes.n_sites, self._levels + 1))
        return sizes._replace(n_sites=n_sites)

    def plan(self, sizes: Sizes) -> Plan:
        n_sites, plan = sizes.n_sites, self._base
        if self._piloted:
            rough = self._piloted.finished_plan(n_sites)
            plan = replace(plan, sigma0=rough.sigma0)
            if not self._warm:
                plan = replace(
                    plan,
                    lowest=rough.lowest,
                    constraint=rough.constraint,
                    fermi_liquid=rough.fermi_liquid,
                )
        # A bare atom is no Fermi liquid, and a model that holds the whole bath is right as it is.
        if n_sites == 1 or self._levels < n_sites:
            plan, sizes = replace(plan, constraint=0.0), sizes._replace(twists=1)
        cut = sizes.cut * self._selects(n_sites)
        if cut:
            plan = replace(plan, cut=cut, drawn_states=_DRAWN_TIMES_CUT / cut, extrapolated=True)
        return replace(plan, n_sites=n_sites, twists=sizes.twists)

    def design(self, sizes: Sizes) -> Design:
        plans, n_sites = {"main": self.plan(sizes)}, sizes.n_sites
        # The other checks differ by several times the error, and show that with a coarser cut.
        sizes = sizes._replace(cut=max(sizes.cut, min(COARSER * sizes.cut, SMALLEST.cut)))
        if n_sites <= self._levels:
            plans["smaller"] = self.plan(sizes._replace(n_sites=n_sites - 1))
            sparser = Sizes(max(n_sites - 1, 2), sizes.fewer_twists, sizes.cut)
            plans["sparser"] = self.plan(sparser)
        if 3 < n_sites <= self._levels:
            plans["smallest"] = self.plan(sizes._replace(n_sites=n_sites - 2))
        if plans["main"].cut:
            plans["coarser"] = plans["main"].coarser
        resolved = self._warm or not self._piloted or self._piloted.is_resolved(n_sites)
        return Design(plans=plans, n_samples=plans["main"].twists, resolved=resolved)

    def growth(self, sizes: Sizes, memory: float) -> dict[str, float]:
        """The factor on the time for each size that may grow, with this memory for each thread."""
        problem, n_sites, factors = self._problem, sizes.n_sites, {}
        by_site, by_cut = _SELECTED_PER_SITE, _PER_CUT_AND_ORBITAL * max(problem.n_orbitals, 2)
        if not self._selects(n_sites + 1):
            by_site = largest_sector(problem, n_sites + 1) / largest_sector(problem, n_sites)
        by_twists = sizes.grown("twists").twists / sizes.twists
        for name, factor in (("n_sites", by_site), ("twists", by_twists), ("cut", by_cut)):
            now, then = self.plan(sizes), self.plan(self.allowed(sizes.grown(name)))
            fits = within_limits(problem, then) and careful_memory(problem, then) <= memory
            if fits and getattr(now, name) != getattr(then, name):
                factors[name] = factor
        return factors

    def _selects(self, n_sites: int) -> bool:
        return budget.selects_determinants(self._problem, n_sites, _LARGEST_FULL_SECTOR)
