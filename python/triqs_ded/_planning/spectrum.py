"""Plans the samples of a real axis whose careful models resolve the temperature.

Those pin Σ(iω), so a sample needs little precision. It slides, draws few thermal states, and
spends the saving on sites, which are what a line shape needs most.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from .._base.numerics import Array
from .._ensemble.team import Team
from .._problem.frame import Frame
from .._problem.scales import find_gap, find_scales
from .._problem.symmetry import Symmetry
from .._sampling.models import most_levels, node_rule, total_sites
from .._sampling.plan import Design, Plan
from .._sampling.points import N_BLOCKS
from . import budget
from .cost import Cost, estimate
from .options import Options
from .pilot import PILOT_SEED
from .planner import Planner
from .resolution import highest_scale

_BELOW_MATSUBARA = 0.55
"""The lowest node over πT. Higher leaves a ripple around the Fermi level, and lower thins the
ladder, which makes Im Σ too large there."""
_CUT = 6e-4
"""Of the states that are drawn. A coarser one shifts the poles."""
_FINEST_SEARCH, _COARSEST_SEARCH, _MANY_STATES = 7e-4, 6e-3, 150
"""The cuts of the search for them. A fine one finds the rare high states on which Im Σ(0) rests.
It doubles with each orbital beyond three, and with each site it coarsens by the root of the states
so far, over that number."""
_PER_SITE = 1.6
"""The least factor by which a site lengthens a sample."""
_COARSER = 2
"""The ensemble with fewer sites has this multiple of the cut, and draws that much fewer states."""
_DRAWN_WITH_CUT, _DRAWN_IN_FULL, _ALL_DRAWN = 4.0, 8.0, 400
"""Σ is not linear in the states, so few of very many leave a bias. In the full basis, where a
propagator is cheap, the share that is drawn grows with their number, and is whole at the last."""
_OF_ONE_ORBITAL = 256
"""With fewer samples, the noise outweighs what another site gains. Each further orbital, with its
denser poles, halves that; a bath that reaches beyond the ladder is noisier, and doubles it."""
_MOST_OVER_FEWEST = 8
"""More samples hardly show."""
_OF_THE_BUDGET = {"one orbital": 1.0, "several": 0.29}
_CHECK_SHARE = 0.12
"""What the ensemble that estimates the errors adds to the time."""
_FIRST_SITES, _MOST_SITES, _TOTAL_SITES = 3, 9, 21
"""Even the cost of too large a model is dear to find, so the choice walks from a small one."""


class SpectrumPlanner:
    def __init__(self, frame: Frame, options: Options, sigma0: Array, team: Team) -> None:
        """`sigma0` is that of the careful models."""
        self._frame, self._options, self._team = frame, options, team
        self._problem = problem = frame.solved
        self._symmetry, self._levels = Symmetry(problem, tolerant=True), most_levels(problem)
        self._kind = "one orbital" if problem.n_orbitals == 1 else "several"
        highest, given = highest_scale(problem, find_scales(problem)), options.sigma0
        self._base = Plan(
            sampling="matched",
            n_sites=_FIRST_SITES,
            lowest=np.full(problem.n_orbitals, _BELOW_MATSUBARA * problem.first_matsubara),
            highest=highest,
            sigma0=sigma0 if given is None else frame.solved_sigma0(given.ravel()),
            constraint=options.constraint or 0.0,
            pole_window=options.pole_window,
            random_seed=options.random_seed,
            gap=find_gap(problem, highest),
            smoothing=True,
        )
        self._plan = cache(self._find_plan)
        self._cost = cache(lambda n_sites: self._estimate(self._plan(n_sites)))

    def design(self) -> Design:
        problem, options = self._problem, self._options
        plan = replace(self._base, n_sites=6, lowest=self._base.lowest / _BELOW_MATSUBARA)
        ladder = node_rule(problem, 0, plan)
        span = min(ladder.span, budget.DEEP_SPAN)
        seconds = _OF_THE_BUDGET[self._kind] * budget.cpu_seconds(problem, span)
        fewest = max(
            _OF_ONE_ORBITAL * (1 + ladder.wide_share) / 2 ** (problem.n_orbitals - 1), N_BLOCKS
        )
        if options.n_sites:
            n_sites = int(min(options.n_sites, self._levels + 1))
            Planner(self._frame, options, self._team).require_memory(n_sites)
        else:
            n_sites = self._most_sites(seconds / fewest)
        each = self._cost(n_sites).seconds
        affordable = min(max(seconds / each, N_BLOCKS), _MOST_OVER_FEWEST * fewest)
        plans = {"main": self._plan(n_sites)}
        if n_sites <= self._levels:
            # One ensemble then shows the errors of the sites, of the cut and of the draw.
            smaller = self._plan(n_sites - 1)
            drawn = smaller.drawn_states / _COARSER
            plans["smaller"] = replace(smaller, cut=_COARSER * smaller.cut, drawn_states=drawn)
        # A power of two stratifies best.
        n_samples = options.n_samples or 1 << int(math.log2(affordable))
        return Design(plans=plans, n_samples=n_samples, seconds=each)

    def _find_plan(self, n_sites: int) -> Plan:
        plan = replace(self._base, n_sites=n_sites)
        # A bare atom is no Fermi liquid, and a model that holds the whole bath is right as it is.
        if n_sites == 1 or self._levels < n_sites:
            plan = replace(plan, constraint=0.0)
        if not budget.selects_determinants(self._problem, n_sites, budget.LARGEST_FULL_SECTOR):
            states = self._estimate(plan).states
            return replace(plan, drawn_states=max(_DRAWN_IN_FULL, states**2 / _ALL_DRAWN))
        search_cut = _FINEST_SEARCH * 2 ** max(self._problem.n_orbitals - 3, 0)
        if n_sites > _FIRST_SITES:
            coarser = math.sqrt(max(self._cost(n_sites - 1).states / _MANY_STATES, 1.0))
            search_cut = coarser * max(self._plan(n_sites - 1).search_cut, search_cut)
        search_cut = min(search_cut, _COARSEST_SEARCH)
        return replace(plan, cut=_CUT, search_cut=search_cut, drawn_states=_DRAWN_WITH_CUT)

    def _estimate(self, plan: Plan) -> Cost:
        probe = replace(plan, random_seed=PILOT_SEED)
        cost = estimate(self._problem, self._symmetry, probe, self._team)
        return cost._replace(seconds=cost.seconds * (1 + _CHECK_SHARE))

    def _most_sites(self, seconds: float) -> int:
        """Whose sample takes no longer than this."""

        def fits(n_sites: int) -> bool:
            cost = self._cost(n_sites)
            return cost.seconds <= seconds and cost.memory <= budget.MEMORY_BUDGET

        sizes = range(3, int(min(_MOST_SITES, self._levels + 1)) + 1)
        most = max((k for k in sizes if total_sites(self._problem, k) <= _TOTAL_SITES), default=2)
        n_sites = min(most, _FIRST_SITES)
        while (
            n_sites < most and fits(n_sites) and _PER_SITE * self._cost(n_sites).seconds <= seconds
        ):
            n_sites += 1
        while n_sites > 2 and not fits(n_sites):
            n_sites -= 1
        return n_sites
