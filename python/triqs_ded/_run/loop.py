"""The loop that adds samples to a run."""

import math
import time
from dataclasses import replace

from .._ensemble.team import Team
from .._sampling.points import N_BLOCKS
from .controls import Controls
from .state import Part, Run, under_present_rule

_ROUND_SECONDS = 1.0
_LARGEST_BATCH = 1024
_CHECKPOINT_SECONDS = 10.0


def _smaller_count(n_samples: int) -> int:
    return max(min(n_samples, N_BLOCKS), n_samples // 4)


class _Progress:
    """One rank's share of the samples of one part."""

    def __init__(self, part: Part, team: Team) -> None:
        self._part, self._team = part, team
        plans = {} if part.exact else part.design.plans
        self._engines = {role: part.engine(plans[role]) for role in plans if role != "twin"}
        self._local = {
            role: sums.copy() if team.is_root else sums.cleared()
            for role, sums in part.ensembles.items()
        }
        self.done = part.ensembles["main"].n_samples
        self._smaller_done = part.ensembles.get("smaller", part.ensembles["main"]).n_samples

    @property
    def remaining(self) -> int:
        return max(0, self._part.design.n_samples - self.done)

    def add(self, at_most: int, hurried: Team) -> int:
        """Only samples that are too few for an error bar may be broken off."""
        team = hurried if self.done < N_BLOCKS else self._team
        start, stop = self.done, self.done + min(at_most, self.remaining)
        paired = min(max(start, N_BLOCKS), stop) if "twin" in self._local else start
        # The smaller ensemble of a stored run may be ahead.
        smaller = tuple(max(_smaller_count(n), self._smaller_done) for n in (start, stop))
        for role, bounds, twin in (
            ("main", (start, paired), self._local.get("twin")),
            ("main", (paired, stop), None),
            ("coarser", (start, paired), None),
            ("smaller", smaller, None),
        ):
            if role in self._engines:
                share = self._team.share(*bounds)
                self._engines[role].add_samples(self._local[role], *share, team, twin)
        self.done = stop
        return stop - start

    @property
    def remaining_seconds(self) -> float:
        return self.remaining * self._part.design.seconds

    def snapshot(self) -> Part:
        totals = {role: self._team.total(local) for role, local in self._local.items()}
        return replace(self._part, ensembles=totals)


class _Pace:
    """Sizes the rounds of a run so that each takes about a second, and times its checkpoints."""

    def __init__(self, controls: Controls) -> None:
        self._controls, team = controls, controls.team
        self.workers = team.size * team.from_root(lambda: team.n_threads)
        # Large batches keep the threads busy; small ones keep a deadline.
        watched = team.from_root(lambda: controls.deadline < math.inf or bool(controls.save))
        self.batch = self._smallest = self.workers * (1 if watched else 8)
        self.late = self.save_due = False
        self._last_round, self._last_save = time.monotonic(), -math.inf

    def end_round(self) -> None:
        """All ranks go by the clock of rank 0."""
        self.batch, self.late, self.save_due = self._controls.team.from_root(self._read_clock)

    def _read_clock(self) -> tuple[int, bool, bool]:
        now = time.monotonic()
        spent, self._last_round = max(now - self._last_round, 1e-6), now
        seconds = min(_ROUND_SECONDS, self._controls.deadline - now)
        wanted = min(
            self.batch * min(seconds / spent, 8), _LARGEST_BATCH * self._controls.team.size
        )
        due = self._controls.save is not None and now - self._last_save > _CHECKPOINT_SECONDS
        if due:
            self._last_save = now
        return max(self._smallest, int(wanted / self.workers) * self.workers), seconds <= 0, due


def advance(run: Run, controls: Controls, hurried: Team) -> Run:
    """Adds samples until each part has those of its design, or until the deadline. The first ones
    are on the `hurried` team."""
    team = controls.team
    run, pace = under_present_rule(run, team, controls.announce), _Pace(controls)
    tasks = team.together(lambda: [_Progress(part, team) for part in run.parts])

    def play_round() -> int:
        return sum(task.add(pace.batch, hurried) for task in tasks if task.remaining)

    def snapshot() -> Run:
        state = replace(run, parts=[task.snapshot() for task in tasks])
        team.from_root(lambda: controls.save(state) if controls.save else None)
        return state

    total = sum(task.remaining for task in tasks)
    seconds = sum(task.remaining_seconds for task in tasks) / pace.workers
    controls.announce(f"drawing {total} samples", seconds)
    with controls.bar(total) as count:
        # The deadline waits for one sample in each block, without which there is no error bar.
        while any(task.remaining and (task.done < N_BLOCKS or not pace.late) for task in tasks):
            if pace.save_due:
                snapshot()
            count(team.together(play_round))
            pace.end_round()
    return snapshot()
