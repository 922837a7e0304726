"""Samples a run, and repeats it without the automatic constraint if that keeps nothing."""

from collections.abc import Callable
from dataclasses import replace

from .._base.warnings import AccuracyWarning, warn
from .._planning.options import Options
from .._run.controls import Controls
from .._run.loop import advance
from .._run.state import Run
from .diagnosis import shows_no_fermi_liquid


def sample(start: Callable[[Options], Run], options: Options, controls: Controls) -> Run:
    """`start` plans the run."""
    run = advance(replace(start(options), options=options), controls)
    if not shows_no_fermi_liquid(run):
        return run
    notice = "the constraint rejected every sample, so the run is repeated without it"
    controls.team.from_root(lambda: warn(notice, AccuracyWarning))
    return advance(replace(start(replace(options, constraint=0.0)), options=options), controls)
