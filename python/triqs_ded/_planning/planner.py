"""Plans exact solutions, and samples that serve both axes, with the help of a pilot."""

import math
from dataclasses import replace

import numpy as np

from .._base.numerics import Array
from .._ensemble.team import Team
from .._problem.frame import Frame
from .._problem.scales import find_gap, find_scales
from .._problem.symmetry import Symmetry
from .._sampling.models import most_levels, node_rule
from .._sampling.plan import Design, Plan
from . import budget
from .cost import Cost, estimate, selected_memory, within_limits
from .machine import available_memory
from .options import Options
from .pilot import PILOT_SEED, Pilot
from .resolution import Resolution

_FEWEST_SLIDING, _LONGEST_SLIDE = 5, 1.8
"""With fewer sites, or more e-folds between the nodes, sliding would cost too much accuracy."""
_CHECK_SHARE = 0.3
"""What the ensembles that estimate the errors add to the time, with several orbitals."""
_PUBLISHED_BROADENING = 0.05


class Planner:
    def __init__(self, frame: Frame, options: Options, team: Team, for_green: bool = False) -> None:
        """`for_green` is for the cold plans of careful models, which start from those made here."""
        self._problem = problem = frame.solved
        self._options, self._team = options, team
        self._symmetry = Symmetry(problem, tolerant=True)
        scales = find_scales(problem)
        self._resolution = Resolution(problem, scales, for_green)
        self._highest, self._width = self._resolution.highest, scales.width
        self._gap = find_gap(problem, self._highest)
        sigma0 = (
            np.diag(scales.hartree)
            if options.sigma0 is None
            else frame.solved_sigma0(options.sigma0.ravel())
        )
        self._pilot = Pilot(self._symmetry, self._resolution, sigma0, options, team)
        self._costs: dict[int, Cost] = {}
        self._levels = most_levels(problem)

    def exact_design(self) -> Design | None:
        """For a bath that needs no sampling, or that `n_sites` = 1 drops."""
        asked = self._options.n_sites
        if self._levels < (asked or math.inf):
            n_sites = int(self._levels) + 1
        elif asked == 1:
            n_sites = 1
        else:
            return None
        cost = self._cost(self._exact_plan(n_sites))
        if n_sites == 1:
            self.require_memory(1)
        elif not (
            self._team.from_root(lambda: cost.memory <= self._memory())
            if asked
            else budget.within_budget(self._problem, cost, 1)
        ) or not within_limits(self._problem, self._exact_plan(n_sites)):
            return None
        return Design(plans={"main": self._exact_plan(n_sites)}, seconds=cost.seconds)

    def sampled_design(self) -> Design:
        options, problem = self._options, self._problem
        if problem.n_orbitals == 1 or options.n_sites:
            n_sites = self._choose_sites()
        else:
            n_sites = budget.most_sites(problem)
            if not within_limits(problem, self._plan(n_sites)):
                self.require_memory(n_sites)
        self.run_pilot(n_sites)
        piloted, n_sites = n_sites, self._choose_sites()
        if n_sites < piloted and problem.n_orbitals > 1 and np.all(self._resolution.weight == 1):
            # Fewer sites have a higher lowest node, so Z may matter after all.
            self.run_pilot(n_sites)
        cost = self._cost_of_sites(n_sites)
        n_samples = options.n_samples or budget.choose_samples(problem, self._span(), cost)
        if options.sampling == "independent" and options.n_samples is None:
            n_samples *= 4
        if options.sampling == "independent" and options.sigma0 is None:
            self._pilot.iterate_sigma0(self._plan(n_sites, "independent"), n_samples)
        plan = self.finished_plan(n_sites, options.sampling)
        return Design(
            plans={"main": plan, **self._checks(plan)},
            n_samples=n_samples,
            resolved=self.is_resolved(n_sites),
            seconds=cost.seconds,
        )

    def finished_plan(self, n_sites: int, sampling: str = "matched") -> Plan:
        return self._finished(self._plan(n_sites, sampling))

    def is_resolved(self, n_sites: int) -> bool:
        return self._levels < n_sites or self._resolution.is_resolved(n_sites)

    def run_pilot(self, n_sites: int) -> None:
        n_rounds = self._pilot.n_rounds
        self._pilot.run(n_sites, self._plan)
        if self._pilot.n_rounds > n_rounds:
            self._costs.clear()

    def _checks(self, plan: Plan) -> dict[str, Plan]:
        checks = {}
        if plan.n_sites <= self._levels:
            fewer = self._plan(plan.n_sites - 1, plan.sampling)
            if plan.lowest.max() == self._problem.first_matsubara:
                fewer = replace(fewer, lowest=plan.lowest)
            # A bare atom is no Fermi liquid, and would be rejected.
            strength = plan.constraint if fewer.n_sites > 1 else 0.0
            checks["smaller"] = self._finished(replace(fewer, constraint=strength))
        if plan.cut:
            checks |= {"coarser": plan.coarser, "twin": plan}
        return checks

    def _finished(self, plan: Plan) -> Plan:
        """With the choices that concern the average, and no sample."""
        if plan.sampling == "independent":
            return replace(plan, broadening=_PUBLISHED_BROADENING)
        whole = self._levels < plan.n_sites
        free = whole or plan.n_sites == 1 or self._options.constraint == 0
        liquid = 0.0 if free else self._resolution.fermi_liquid(plan.n_sites, plan.lowest)
        return replace(plan, smoothing=True, fermi_liquid=liquid)

    def _exact_plan(self, n_sites: int) -> Plan:
        lowest = max(
            self._problem.first_matsubara, 1e-4 * min(self._highest, 30 * self._width or math.inf)
        )
        return replace(
            self._plan(n_sites, "exact"),
            lowest=np.full(self._problem.n_orbitals, lowest),
            constraint=0.0,
            gap=np.zeros(2),
            cut=0.0,
            drawn_states=0.0,
        )

    def _plan(self, n_sites: int, sampling: str = "matched") -> Plan:
        reach = n_sites
        if sampling == "independent":
            # Independent poles reach low energies however few they are. Without the constraint,
            # all that there is to resolve there is their noise.
            reach = min(n_sites, 4) if self._options.constraint == 0 else max(n_sites, 8)
        resolution, lowest = self._resolution, self._resolution.lowest(reach)
        # A model that holds the whole bath is right as it is.
        strength = 0.0 if self._levels < n_sites else self._options.constraint
        if strength is None and sampling == "independent":
            strength = float(resolution.is_metallic(resolution.floor(8)).all())
        if strength is None:
            strength = resolution.constraint(reach)
        return Plan(
            sampling=sampling,
            n_sites=n_sites,
            lowest=lowest,
            highest=self._highest,
            sigma0=self._pilot.sigma0,
            constraint=float(strength),
            pole_window=self._options.pole_window,
            random_seed=self._options.random_seed,
            quiet=self._is_quiet(n_sites, lowest),
            gap=self._gap * (sampling == "matched"),
            cut=budget.choose_cut(self._problem, n_sites),
            drawn_states=budget.choose_drawn_states(self._problem.n_orbitals),
        )

    def _is_quiet(self, n_sites: int, lowest: Array) -> bool:
        """Several warm orbitals can afford too few samples to average out the noise of sliding."""
        several = self._problem.n_orbitals > 1 and self._problem.beta < math.inf
        thin = math.log(self._highest / lowest.min()) > _LONGEST_SLIDE * (n_sites - 2)
        few = n_sites < _FEWEST_SLIDING or (thin and self._resolution.is_deep)
        return several or few

    def _span(self) -> float:
        plan = replace(self._plan(8), n_sites=6)
        span = max(node_rule(self._problem, a, plan).span for a in range(len(plan.lowest)))
        return span if self._resolution.is_deep else min(span, budget.DEEP_SPAN)

    def _cost(self, plan: Plan) -> Cost:
        pilot = replace(plan, random_seed=PILOT_SEED)
        return estimate(self._problem, self._symmetry, pilot, self._team)

    def _cost_of_sites(self, n_sites: int) -> Cost:
        if n_sites not in self._costs:
            plan = self._plan(n_sites) if n_sites > 1 else self._exact_plan(1)
            cost = self._cost(plan)
            checked = self._problem.n_orbitals > 1 and n_sites > 1
            self._costs[n_sites] = cost._replace(
                seconds=cost.seconds * (1 + _CHECK_SHARE * checked)
            )
        return self._costs[n_sites]

    def _choose_sites(self) -> int:
        n_sites = self._options.n_sites or budget.choose_sites(
            self._problem, self._span(), self._cost_of_sites
        )
        n_sites = int(min(n_sites, self._levels + 1))
        self.require_memory(n_sites)
        return n_sites

    def _memory(self) -> float:
        return available_memory(self._team.local_size)

    def require_memory(self, n_sites: int) -> None:
        """By the rank that has the least for each thread, so that all ranks decide alike."""
        team = self._team
        available, n_threads = min(
            team.gather((self._memory(), team.n_threads)), key=lambda x: x[0] / x[1]
        )
        n_threads = 1 if n_sites == 1 else n_threads

        def cost_of(k: int) -> Cost:
            """Spares the probe where even the longest lists would fit."""
            plan = self._plan(k) if k > 1 else self._exact_plan(1)
            worst = Cost(0.0, selected_memory(plan.cut) if plan.cut else math.inf, 1)
            fits = within_limits(self._problem, plan) and worst.memory * n_threads <= available
            return worst if fits else self._cost_of_sites(k)

        if why := budget.refusal(self._problem, n_sites, cost_of, available, n_threads):
            raise MemoryError(why)
