"""How a run is carried out: its ranks, deadline, progress bar and checkpoint."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from .._base.checks import positive_number
from .._base.files import require_writable
from .._ensemble.team import Team
from .state import Run
from .storage import save_or_rescue

_LONG_RUN = 60.0


@dataclass(frozen=True, kw_only=True)
class Controls:
    """How a run is carried out. None of it changes a sample."""

    team: Team
    deadline: float = math.inf
    progress: bool | None = None
    save: Callable[[Run], None] | None = None

    def announce(self, seconds: float) -> None:
        """On standard error, and not only on a terminal: a log should show why nothing happens."""
        seconds = min(seconds, self.deadline - time.monotonic())
        if seconds > _LONG_RUN and self.progress is not False and self.team.is_root and sys.stderr:
            count, unit = (seconds / 60, "minute") if seconds < 7200 else (seconds / 3600, "hour")
            span = f"{count:.0f} {unit}{'s' if count >= 1.5 else ''}"
            print(f"triqs_ded: this solve will take about {span}", file=sys.stderr, flush=True)

    @contextmanager
    def bar(self, total: int) -> Iterator[Callable[[int], object]]:
        """Yields the function that counts finished samples."""
        wanted = (sys.stderr and sys.stderr.isatty()) if self.progress is None else self.progress
        if not (wanted and total and self.team.is_root):
            yield lambda _: None
            return
        from tqdm import tqdm

        with tqdm(total=total, unit="sample", leave=False) as bar:
            yield bar.update


def make_controls(
    team: Team, max_time: Any, progress: Any, checkpoint: str | os.PathLike[str] | None
) -> Controls:
    if progress not in (None, True, False):
        raise ValueError(
            f"progress={progress!r}; give True, False, or None for a bar on a terminal only"
        )
    seconds = (
        math.inf if max_time is None else positive_number("max_time", max_time, allow_infinity=True)
    )
    if checkpoint is not None and team.is_root:
        require_writable(checkpoint)
    return Controls(
        team=team,
        deadline=time.monotonic() + seconds,
        progress=progress,
        save=None if checkpoint is None else partial(save_or_rescue, path=checkpoint),
    )
