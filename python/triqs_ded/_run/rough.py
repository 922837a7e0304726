"""Plans and draws the rough samples: the only ones of a cold run, or those of the real axis."""

import math
from dataclasses import replace

import numpy as np

from .._base.warnings import AccuracyWarning, warn
from .._ensemble.team import Team
from .._planning.budget import cpu_seconds
from .._planning.options import Options
from .._problem.problem import Problem
from .controls import Controls
from .loop import advance
from .state import Outline, Pieces, Run, rough_part

_MANY_SAMPLES = 32
_OF_THE_BUDGET = 0.7
"""What a default run takes as a rule, before its pilot has told."""


def unconstrained(run: Run, team: Team) -> Options | None:
    """The options for another try, if a constraint that the user left wholly to the solver rejected
    all of many models. That is said."""
    options = run.options
    automatic = options.constraint is None and options.sigma0 is None
    ensembles = [part.ensembles["main"] for part in run.parts]
    rejected = any(e.n_samples >= _MANY_SAMPLES and not e.weight.any() for e in ensembles)
    if not (rejected and automatic and np.isinf(options.pole_window).all()):
        return None
    notice = "the constraint rejected every sample, so the run is repeated without it"
    team.from_root(lambda: warn(notice, AccuracyWarning))
    return replace(options, constraint=0.0)


def usual_seconds(pieces: Pieces, team: Team) -> float:
    """On the clock, for default sizes."""
    sampled = [each for each in pieces if isinstance(each, Outline) or not each.exact]
    work = _OF_THE_BUDGET * sum(cpu_seconds(each.frame.solved, math.inf) for each in sampled)
    return team.from_root(lambda: work / (team.size * team.n_threads))


def planned(
    problem: Problem, options: Options, pieces: Pieces, controls: Controls, team: Team
) -> Run:
    controls.announce("planning the samples", usual_seconds(pieces, team), is_guess=True)
    return Run(problem, options, [rough_part(piece, options, team) for piece in pieces])


def drawn(run: Run, controls: Controls, hurried: Team) -> Run:
    """With the samples of its design, or those that the deadline allows."""
    run = advance(run, controls, hurried)
    if options := unconstrained(run, controls.team):
        again = planned(run.problem, options, run.parts, controls, hurried)
        return advance(replace(again, options=run.options), controls, hurried)
    return run
