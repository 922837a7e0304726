"""Takes a problem through the sets of models that it needs."""

import math
from dataclasses import replace

from .._base.warnings import AccuracyWarning, warn
from .._planning.careful import resolves_temperature
from .._planning.options import Options
from .._problem.problem import Problem
from .._run.controls import Controls
from .._run.rough import drawn, planned, unconstrained, usual_seconds
from .._run.search import KeptSizes, Outcome, search
from .._run.state import Outline, Part, Pieces, Run, start_part
from .diagnosis import require_accepted_samples, warn_of_doubts

_FIRST_SAMPLES = 0.5
"""The share of a default run of several orbitals that its pilot and its first samples may take."""


def takes_careful_models(options: Options, pieces: Pieces, controls: Controls) -> bool:
    """Where they cannot reach down to πT, one set of samples serves both axes better; unless an
    error is stated, or the time would end before those give any result."""
    outlines = [piece for piece in pieces if isinstance(piece, Outline)]
    if not outlines or options.sampling != "matched":
        return False
    several = [piece for piece in outlines if piece.frame.solved.n_orbitals > 1]
    is_hasty = controls.max_time < _FIRST_SAMPLES * usual_seconds(several, controls.team)
    is_warm = all(resolves_temperature(x.frame.solved, options.n_sites) for x in outlines)
    return controls.team.from_root(lambda: is_warm or is_hasty or options.tolerance is not None)


def _shortfall(outcome: Outcome) -> str | None:
    """What the user must know of a search that ended early."""
    options, plans = outcome.run.options, [part.design.plan for part in outcome.run.parts]
    if outcome.is_met or not (outcome.is_late or options.tolerance):
        return None
    reached = "unknown" if outcome.error == math.inf else f"up to about {outcome.error:.1e}"
    goal = f"tolerance={options.tolerance:g}" if options.tolerance else "the default tolerance"
    cause, advice = "at any size that is allowed and affordable", "Raise the tolerance"
    if outcome.is_late:
        cause, advice = "within max_time", "Raise max_time"
    elif options.n_sites:
        advice += ", or give a larger n_sites"
    n_sites = max(plan.n_sites for plan in plans)
    error = f"with n_sites={n_sites}, the error of G(iw) is {reached}"
    return f"{goal} is not met {cause}: {error}. {advice}"


def _unsolved(pieces: Pieces) -> Pieces:
    return [x if isinstance(x, Part) and x.exact else Outline(x.orbitals, x.frame) for x in pieces]


def _searched(
    problem: Problem,
    options: Options,
    pieces: Pieces,
    controls: Controls,
    kept: KeptSizes,
) -> tuple[Run, str | None]:
    outcome = search(problem, options, pieces, controls, kept)
    if other := unconstrained(outcome.run, controls.team):
        outcome = search(
            problem, other, _unsolved(pieces), controls.saving_with(options=options), {}
        )
    return replace(outcome.run, options=options), _shortfall(outcome)


def _resumed(stored: Run, controls: Controls) -> tuple[Run, str | None]:
    """The samples of a run that once served both axes go on doing so, but for a tolerance."""
    pieces = stored.parts if stored.careful else _unsolved(stored.parts)
    asks_again = stored.options.tolerance and takes_careful_models(stored.options, pieces, controls)
    if not (stored.careful or asks_again):
        return drawn(stored, controls, controls.team), None
    rough = stored.rough if stored.careful else stored
    keeping = controls.saving_with(rough=rough)
    run, notice = _searched(stored.problem, stored.options, pieces, keeping, {})
    return replace(run, rough=rough), notice


def _started(
    problem: Problem, options: Options, controls: Controls, kept: KeptSizes
) -> tuple[Run, str | None]:
    team = controls.team
    pieces = [start_part(problem, x, options, team, controls.announce) for x in problem.clusters()]
    if takes_careful_models(options, pieces, controls):
        return _searched(problem, options, pieces, controls, kept)
    return drawn(planned(problem, options, pieces, controls, team), controls, team), None


def solved_run(
    problem: Problem, options: Options, controls: Controls, stored: Run | None, kept: KeptSizes
) -> Run:
    """It has warned of whatever is in doubt."""
    team = controls.team
    run, notice = (
        _resumed(stored, controls) if stored else _started(problem, options, controls, kept)
    )
    require_accepted_samples(run)
    if options.tolerance and run.drops_bath:
        notice = (
            f"tolerance={options.tolerance:g} cannot be checked, since n_sites=1 drops the bath"
        )
    if notice:
        team.from_root(lambda: warn(notice, AccuracyWarning))
    team.from_root(lambda: warn_of_doubts(run, of_errors=not notice))
    return run
