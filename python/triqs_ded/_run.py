"""The state of a calculation, and the loop that adds samples to it."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from tqdm import tqdm

from ._engine import Engine
from ._ensemble import Ensemble
from ._options import Options
from ._parallel import Team
from ._planner import Design, Planner
from ._problem import Problem
from ._sampling.models import level_count
from ._sampling.points import N_BLOCKS
from ._symmetry import Symmetry, find_symmetry

_ROUND_SECONDS = 1.0
_LARGEST_BATCH = 1024
_CHECKPOINT_SECONDS = 10.0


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


@dataclass(frozen=True, kw_only=True)
class Controls:
    """How a run is carried out. None of it changes a sample."""

    team: Team
    deadline: float = math.inf
    progress: bool | None = None
    save: Callable[[Run], None] | None = None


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
            shape = 1 if symmetry.equal_spins else 2, own.n_orbitals
            plans = design.plan, design.smaller
            ensembles = [Ensemble.on_grid(float(p.lowest.min()), p.highest, *shape) for p in plans]
        parts.append(Part(orbitals, own, design, ensembles))
    return Run(problem, options, parts)


class _Progress:
    """One rank's share of the samples of one part."""

    def __init__(self, part: Part, team: Team) -> None:
        self._part, self._team = part, team
        plans = [] if part.design.smaller is None else [part.design.plan, part.design.smaller]
        self._engines = [Engine(part.problem, part.symmetry, plan) for plan in plans]
        self._local = [e.copy() if team.is_root else e.cleared() for e in part.ensembles]
        self.done = part.ensembles[0].n_samples

    @property
    def remaining(self) -> int:
        return max(0, self._part.design.n_samples - self.done)

    def add(self, count: int) -> None:
        start, stop = self.done, self.done + count
        ranges = (start, stop), (_smaller_count(start), _smaller_count(stop))
        for engine, ensemble, bounds in zip(self._engines, self._local, ranges, strict=True):
            engine.add_samples(ensemble, *self._team.share(*bounds), self._team.n_threads)
        self.done = stop

    def snapshot(self) -> Part:
        return replace(self._part, ensembles=[self._team.total(local) for local in self._local])


def _smaller_count(n_samples: int) -> int:
    return max(min(n_samples, N_BLOCKS), n_samples // 2)


def advance(run: Run, controls: Controls) -> Run:
    """Adds samples until each part has those of its design, or until the deadline."""
    team = controls.team
    tasks = team.together(lambda: [_Progress(part, team) for part in run.parts])
    workers = team.size * team.from_root(lambda: team.n_threads)
    watched = controls.deadline < math.inf or controls.save is not None
    # Large batches keep the threads busy; small ones keep a deadline.
    smallest = workers * (1 if watched else 8)
    batch, last_save = smallest, -math.inf

    def snapshot() -> Run:
        return replace(run, parts=[task.snapshot() for task in tasks])

    def save(state: Run) -> None:
        team.from_root(lambda: controls.save(state) if controls.save else None)

    hidden = (
        True if not team.is_root else (None if controls.progress is None else not controls.progress)
    )
    total = sum(task.remaining for task in tasks)
    with tqdm(total=total, unit="sample", disable=hidden if total else True, leave=False) as bar:
        while any(task.remaining for task in tasks):
            began = time.monotonic()
            counts = [min(batch, task.remaining) for task in tasks]
            team.together(lambda: [t.add(c) for t, c in zip(tasks, counts, strict=True) if c])  # noqa: B023
            bar.update(sum(counts))
            now = time.monotonic()
            seconds = min(_ROUND_SECONDS, controls.deadline - now)
            wanted = min(
                batch * seconds / max(now - began, 1e-6), 8 * batch, _LARGEST_BATCH * team.size
            )
            batch, late, due = team.from_root(
                lambda: (
                    max(smallest, int(wanted / workers) * workers),
                    seconds <= 0,
                    now - last_save > _CHECKPOINT_SECONDS,
                )  # noqa: B023
            )
            if late:
                break
            if controls.save and due:
                save(snapshot())
                last_save = now
    finished = snapshot()
    save(finished)
    return finished
