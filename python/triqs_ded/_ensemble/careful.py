"""Solves the models of careful plans, one to a thread, and keeps their sums."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from .._base.numerics import Array, Tree
from .._problem.symmetry import Symmetry
from .._sampling.plan import Plan
from .engine import Engine, empty_ensemble
from .extrapolation import extrapolated, made_causal
from .sums import Ensemble
from .team import Team

Key = tuple[int, int, float, float]
_WORK_PER_SITE, _LIKE_NO_CUT = 4.0, 2e-4
"""They set the order of the models and the forecast of the time, and no result."""


def _key(plan: Plan) -> Key:
    """A cut that was coarsened equals the one that was refined, but for rounding."""
    return plan.n_sites, plan.twists, float(np.float32(plan.cut)), float(plan.lowest.min())


def _work(key: Key) -> float:
    """Of one model, relative to the others of its problem."""
    n_sites, _, cut, _ = key
    return float(_WORK_PER_SITE**n_sites / (cut or _LIKE_NO_CUT))


class CarefulModels:
    """Of one problem. Its plans must follow from their sizes and their lowest node."""

    def __init__(self, symmetry: Symmetry) -> None:
        self._symmetry = symmetry
        self._sums: dict[Key, Ensemble] = {}
        self._efforts: dict[Key, Tree] = {}

    def solve(
        self, plans: list[Plan], team: Team, report: Callable[[float], None] = lambda _: None
    ) -> None:
        """All ranks take part, and each gets every model, so no sum depends on their number.
        `report` hears the seconds that remain, after each model."""
        missing = {
            _key(x): x for plan in plans for x in plan.at_each_cut if _key(x) not in self._sums
        }
        dearest_first = sorted(missing, key=_work, reverse=True)
        tasks = [(key, twist) for key in dearest_first for twist in range(key[1])]
        # A coarse model of the full size tells the pace early.
        if early := [key for key in dearest_first[1:] if key[:2] == dearest_first[0][:2]]:
            tasks.insert(0, tasks.pop(tasks.index((early[0], early[0][1] // 2))))
        own = tasks[team.rank :: team.size]
        by_rank = team.gather(team.together(lambda: self._on_threads(own, missing, team, report)))
        found = {task: solved for each in by_rank for task, solved in each.items()}
        for key, plan in missing.items():
            self._sums[key] = empty_ensemble(self._symmetry, plan)
            models = [found[key, twist] for twist in range(plan.twists)]
            for twist, (solutions, weights) in enumerate(models):
                self._sums[key].add(solutions, twist, weights, np.zeros(2))
            self._efforts[key] = {
                name: sum(float(solutions[name][0]) for solutions, _ in models)
                for name in ("seconds", "n_used", "missing_energy")
            }

    def _on_threads(
        self,
        tasks: list[tuple[Key, int]],
        plans: dict[Key, Plan],
        team: Team,
        report: Callable[[float], None],
    ) -> dict[tuple[Key, int], tuple[Tree, Array]]:
        engines = {key: Engine(self._symmetry, plans[key]) for key in {key for key, _ in tasks}}
        abandoned, start = threading.Event(), time.monotonic()
        whole, finished = sum(_work(key) for key, _ in tasks), []

        def watch() -> None:
            team.watch()
            if abandoned.is_set():
                raise KeyboardInterrupt

        def solve_one(task: tuple[Key, int]) -> tuple[Tree, Array]:
            (key, twist), began = task, time.monotonic()
            solved = engines[key].solve(twist, twist + 1, 1, watch=watch)
            finished.append((time.monotonic() - began, _work(key)))
            seconds, work = map(sum, zip(*finished, strict=True))
            expected = seconds * whole / work / min(team.n_threads, len(tasks))
            report(max(start + expected - time.monotonic(), 0.0))
            return solved

        with ThreadPoolExecutor(team.n_threads) as pool:
            try:
                return dict(zip(tasks, pool.map(solve_one, tasks), strict=True))
            finally:
                abandoned.set()

    def sums(self, plan: Plan) -> Ensemble:
        return self._sums[_key(plan)]

    def limit(self, plan: Plan) -> Ensemble:
        """The sums without the cut's error. Their residues may be negative."""
        sums = [self.sums(each) for each in plan.at_each_cut]
        return extrapolated(*sums) if plan.extrapolated else sums[0]

    def causal_limit(self, plan: Plan) -> Ensemble:
        limit = self.limit(plan)
        if not (plan.extrapolated and limit.weight.any()):
            return limit
        return made_causal(limit, self.sums(plan), self._symmetry, plan)

    def missing_energy(self, plan: Plan) -> float:
        """Of a ground state, at the coarsest cut on which this plan rests."""
        return float(self._efforts[_key(plan.at_each_cut[-1])]["missing_energy"]) / plan.twists

    def efforts(self, plans: list[Plan]) -> list[tuple[Plan, Tree]]:
        """What the core has counted for each set of models that these plans needed."""
        needed = {_key(each): each for plan in plans for each in plan.at_each_cut}
        return [(plan, self._efforts[key]) for key, plan in needed.items()]
