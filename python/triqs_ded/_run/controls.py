"""How a run is carried out: its ranks, deadline, progress bar and checkpoint."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from .._base.checks import positive_number
from .._base.files import require_writable
from .._ensemble.team import Team
from .checkpoint import CheckpointFile
from .herald import Herald
from .state import Run


@dataclass(frozen=True, kw_only=True)
class Controls:
    """How a run is carried out. None of it changes a sample."""

    team: Team
    max_time: float = math.inf
    deadline: float = math.inf
    progress: bool | None = None
    save: Callable[[Run], None] | None = None
    checkpoint: CheckpointFile | None = None
    herald: Herald = field(default_factory=Herald)
    """Shared by the copies that one solve makes."""

    def announce(self, doing: str, seconds: float, *, is_guess: bool = False) -> None:
        self.herald.expect(doing, min(seconds, self.deadline - time.monotonic()), is_guess=is_guess)

    def saving_with(self, **changes: Any) -> "Controls":
        """Its checkpoints hold the run with these attributes changed."""
        save = self.save
        return replace(self, save=lambda run: save(replace(run, **changes))) if save else self

    def anew(self, max_time: float) -> "Controls":
        return replace(self, deadline=time.monotonic() + max_time)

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
    file = None if checkpoint is None else CheckpointFile(checkpoint)
    return Controls(
        team=team,
        max_time=seconds,
        deadline=time.monotonic() + seconds,
        progress=progress,
        save=file.write if file else None,
        checkpoint=file,
        herald=Herald(silent=progress is False or not team.is_root),
    )
