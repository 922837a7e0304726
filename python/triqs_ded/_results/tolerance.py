"""Finds the cheapest sizes that give G(iω) to a stated error.

It starts small, and measures the errors of each attempt. The next one follows from that attempt
alone, so a search that resumes from a checkpoint takes the same way.
"""

import math
import time
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.numerics import Array
from .._base.warnings import AccuracyWarning, warn
from .._ensemble.average import Average
from .._planning.forecast import FIRST_CUT, Errors, Forecast, Sizes, longest_search
from .._planning.options import Options
from .._problem.problem import Problem
from .._run.controls import Controls
from .._run.loop import advance
from .._run.state import Part, Run, resized
from .._sampling.plan import Plan
from .._sampling.points import N_BLOCKS
from .estimates import Estimator
from .fallback import sample

__all__ = ["Sizes", "sizes_of", "solve_to_tolerance", "with_sizes"]

_MOST_BLIND_SAMPLES = 1024
"""If so many give no error bar, nearly all are rejected, and more will not help."""
_TOO_DEAR = "at any size that is allowed and affordable"


class _Attempt(NamedTuple):
    run: Run
    sizes: Sizes
    errors: Errors
    total: float
    """The largest at any one frequency, which may be less than that of the largest `errors`."""
    largest_green: float


def _sampled(run: Run) -> list[Part]:
    return [part for part in run.parts if not part.exact]


def sizes_of(run: Run) -> Sizes | None:
    sampled = _sampled(run)
    if not sampled:
        return None
    return Sizes(
        max(part.design.plan.n_sites for part in sampled),
        max(part.ensembles["main"].n_samples for part in sampled),
        min(part.design.plan.cut or FIRST_CUT for part in sampled),
    )


def with_sizes(options: Options, sizes: Sizes) -> Options:
    return replace(options, n_sites=sizes.n_sites, n_samples=sizes.n_samples, cut=sizes.cut)


def _measure(run: Run) -> tuple[Errors, float, float]:
    """The largest errors and |G|, over the flavors and the Matsubara frequencies."""
    plans = [part.design.plan for part in _sampled(run)]
    first = max(run.problem.first_matsubara, min(plan.lowest.min() for plan in plans) / 9)
    last = max(plan.highest for plan in plans)
    y = first * np.unique(2 * np.geomspace(1, last / first, 30).round() - 1)

    def green(problem: Problem, _: Plan, mean: Average) -> Array:
        return np.moveaxis(problem.green(1j * y, mean.sigma(1j * y)), 1, -1)

    unknown = Errors(math.inf, 0.0, 0.0), math.inf, math.inf
    if not all(part.ensembles["main"].weight.any() for part in run.parts):
        return unknown
    estimate = partial(Estimator(run), green, matrix=True, flavors=True)
    errors = np.array([estimate(kind).ravel() for kind in ("statistical", "smaller", "coarser")])
    if np.isnan(errors).any():
        return unknown
    total = max(Errors(*each).total for each in errors.T.tolist())
    return Errors(*errors.max(axis=1).tolist()), total, float(np.abs(estimate()).max())


def _seconds_per_sample(run: Run) -> float:
    return sum(part.design.seconds for part in _sampled(run))


def _dearest(run: Run) -> Problem:
    return max(_sampled(run), key=lambda part: part.design.seconds).frame.solved


def _next_sizes(attempt: _Attempt, refused: list[Sizes], seconds_left: float) -> Sizes | None:
    run, sizes = attempt.run, attempt.sizes
    if attempt.total == math.inf:
        hopeless = run.options.n_samples or sizes.n_samples >= _MOST_BLIND_SAMPLES
        return None if hopeless else sizes._replace(n_samples=2 * sizes.n_samples)
    lowest = min(part.design.plan.lowest.min() for part in _sampled(run))
    forecast = Forecast(
        problem=_dearest(run),
        options=run.options,
        sizes=sizes,
        errors=attempt.errors,
        largest_green=attempt.largest_green,
        seconds=_seconds_per_sample(run),
        complete=all(part.complete for part in run.parts),
        deepens=lowest > run.problem.first_matsubara,
    )
    return forecast.next_sizes(refused, seconds_left)


class _Refusal(Exception):
    """Of a size, once it is planned. It holds the cause."""


def _grown(attempt: _Attempt, sizes: Sizes, controls: Controls) -> Run:
    run = attempt.run
    if sizes == attempt.sizes._replace(n_samples=sizes.n_samples):
        parts = [part.aiming_at(sizes.n_samples) for part in run.parts]
        return advance(replace(run, parts=parts), controls)

    def start(options: Options) -> Run:
        try:
            larger = resized(run, with_sizes(options, sizes), controls.team)
        except MemoryError:
            raise _Refusal("within the memory and the limits of the solver") from None
        if N_BLOCKS * _seconds_per_sample(larger) > longest_search(_dearest(larger)):
            raise _Refusal(_TOO_DEAR)
        return larger

    return sample(start, run.options, controls)


def _say_unmet(attempt: _Attempt, cause: str) -> None:
    options, sizes, errors = attempt.run.options, attempt.sizes, attempt.errors
    remedy = "n_sites" if errors.systematic > errors.statistical else "n_samples"
    reached = "unknown" if attempt.total == math.inf else f"up to about {attempt.total:.1e}"
    advice = f"Raise the tolerance, or give a larger {remedy}"
    warn(
        f"tolerance={options.tolerance:g} is not met {cause}: with n_sites={sizes.n_sites} and "
        f"n_samples={sizes.n_samples}, the error of G(iw) is {reached}. {advice}",
        AccuracyWarning,
    )


def solve_to_tolerance(run: Run, controls: Controls) -> Run:
    """From a first attempt to one that meets the tolerance; or to the best, with a warning."""
    tolerance, team = run.options.tolerance, controls.team
    assert tolerance is not None
    if run.drops_bath:
        notice = f"tolerance={tolerance:g} cannot be checked, since n_sites=1 drops the bath"
        team.from_root(lambda: warn(notice, AccuracyWarning))
        return run
    workers = team.size * team.from_root(lambda: team.n_threads)
    refused: list[Sizes] = []
    best, cause = None, _TOO_DEAR
    while sizes := sizes_of(run):
        attempt = _Attempt(run, sizes, *team.from_root(partial(_measure, run)))
        if attempt.total <= tolerance:
            break
        best = best if best and best.total < attempt.total else attempt
        left = workers * team.from_root(lambda: controls.deadline - time.monotonic())
        following = _next_sizes(attempt, refused, left) if left > 0 else None
        if following is None:
            if left < math.inf and _next_sizes(attempt, refused, math.inf):
                cause = "within max_time"
            team.from_root(partial(_say_unmet, best, cause))
            return best.run
        try:
            run = _grown(attempt, following, controls)
        except _Refusal as refusal:
            refused.append(following)
            cause = str(refusal)
    return run
