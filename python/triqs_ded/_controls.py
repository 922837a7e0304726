"""Checks the keywords that say how a run is carried out."""

import math
import os
import time
from functools import partial
from typing import Any

from ._checks import positive_number
from ._files import require_writable
from ._parallel import Team
from ._run import Controls
from ._storage import save_run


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
        save=None if checkpoint is None else partial(save_run, path=checkpoint),
    )
