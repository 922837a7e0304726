"""Finds the cheapest sizes that give G(iω) to a stated error.

It starts small. Each step mends the largest error: by a site, a finer cut or more samples. Costs
grow so steeply that the attempts add little to the last one.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.numerics import Array
from .._base.warnings import AccuracyWarning, warn
from .._ensemble.average import Average
from .._planning.budget import COARSER, FIRST_CUT, first_sites, longest_search
from .._planning.options import Options
from .._problem.problem import Problem
from .._run.controls import Controls
from .._run.loop import advance
from .._run.state import Run
from .._sampling.plan import Plan
from .._sampling.points import N_BLOCKS
from .estimates import Estimator

_STANDARD_ERRORS = 2.0
"""So many of them must fit into the tolerance, beside the systematic error."""
_SYSTEMATIC_SHARE = 0.8
"""Where the systematic error takes more of the tolerance, more samples are not the way."""
_STEP_COST = 3.0
"""One more site or a finer cut costs at least so many times as much."""
_FEWEST_SAMPLES = 2 * N_BLOCKS


class Sizes(NamedTuple):
    n_sites: int
    n_samples: int
    cut: float
    """It applies where determinants are selected."""


class _Errors(NamedTuple):
    total: float
    noise: float
    of_sites: float
    of_cut: float

    @property
    def systematic(self) -> float:
        return math.hypot(self.of_sites, self.of_cut)


def sizes_of(run: Run) -> Sizes | None:
    sampled = [part for part in run.parts if not part.exact]
    if not sampled:
        return None
    return Sizes(
        max(part.design.plan.n_sites for part in sampled),
        max(part.ensembles["main"].n_samples for part in sampled),
        min(part.design.plan.cut or FIRST_CUT for part in sampled),
    )


def _errors(run: Run) -> _Errors:
    """The largest over the flavors and the low Matsubara frequencies."""
    plans = [part.design.plan for part in run.parts if not part.exact]
    first = max(run.problem.first_matsubara, min(plan.lowest.min() for plan in plans) / 9)
    last = max(plan.highest for plan in plans)
    y = first * np.unique(2 * np.geomspace(1, last / first, 30).round() - 1)

    def green(problem: Problem, _: Plan, mean: Average) -> Array:
        return np.moveaxis(problem.green(1j * y, mean.sigma(1j * y)), 1, -1)

    estimate = partial(Estimator(run), green, matrix=True, flavors=True)
    noise, of_sites, of_cut = (estimate(kind) for kind in ("statistical", "smaller", "coarser"))
    total = np.sqrt((_STANDARD_ERRORS * noise) ** 2 + of_sites**2 + of_cut**2)
    if np.isnan(total).any():
        return _Errors(math.inf, math.inf, 0.0, 0.0)
    return _Errors(*(float(each.max()) for each in (total, noise, of_sites, of_cut)))


def _seconds(run: Run, n_samples: int) -> float:
    return n_samples * sum(part.design.seconds for part in run.parts if not part.exact)


def _next_sizes(run: Run, sizes: Sizes, errors: _Errors, tolerance: float) -> Sizes | None:
    """None if nothing that is free to change would help, or it would take too long."""
    options, longest = run.options, longest_search(run.problem)
    is_biased = errors.systematic > _SYSTEMATIC_SHARE * tolerance + errors.noise
    if is_biased or options.n_samples:
        fresh = sizes._replace(
            n_samples=options.n_samples or max(sizes.n_samples // 2, _FEWEST_SAMPLES)
        )
        if _STEP_COST * _seconds(run, fresh.n_samples) <= longest:
            if errors.of_cut > errors.of_sites:
                return fresh._replace(cut=sizes.cut / COARSER)
            if not options.n_sites and not all(part.complete for part in run.parts):
                return fresh._replace(n_sites=sizes.n_sites + 1)
        if options.n_samples or errors.systematic > tolerance:
            return None
    doubled = sizes._replace(n_samples=2 * sizes.n_samples)
    return doubled if _seconds(run, doubled.n_samples) <= longest else None


def _say_unmet(run: Run, sizes: Sizes, errors: _Errors, cause: str) -> None:
    remedy = "n_sites" if errors.systematic > _STANDARD_ERRORS * errors.noise else "n_samples"
    reached = "unknown" if errors.total == math.inf else f"about {errors.total:.1e}"
    warn(
        f"tolerance={run.options.tolerance:g} is not met {cause}: with n_sites={sizes.n_sites} and "
        f"n_samples={sizes.n_samples}, the error of G(iw) is {reached}. Raise the tolerance, or "
        f"leave it out and give a larger {remedy}",
        AccuracyWarning,
    )


def solve_to_tolerance(
    start: Callable[[Sizes], Run], options: Options, first: Run | Sizes, controls: Controls
) -> Run:
    """`start` makes and samples a run of the given sizes."""
    assert options.tolerance is not None
    run, team = start(first) if isinstance(first, Sizes) else first, controls.team
    while sizes := sizes_of(run):
        errors = team.from_root(partial(_errors, run))
        if errors.total <= options.tolerance:
            break
        late = team.from_root(lambda: time.monotonic() >= controls.deadline)
        following = None if late else _next_sizes(run, sizes, errors, options.tolerance)
        cause = "within max_time" if late else "at any size that is allowed and affordable"
        if following and following == sizes._replace(n_samples=following.n_samples):
            parts = [part.aiming_at(following.n_samples) for part in run.parts]
            run = advance(replace(run, parts=parts), controls)
            continue
        try:
            if following:
                run = start(following)
                continue
        except MemoryError:
            cause = "within the memory and the limits of the solver"
        team.from_root(partial(_say_unmet, run, sizes, errors, cause))
        break
    return run


def first_sizes(problem: Problem, options: Options, last: Sizes | None) -> Sizes:
    """`last` are the sizes of the previous solve of a loop, which stay if they suffice."""
    n_sites, n_samples, cut = last or (first_sites(problem), _FEWEST_SAMPLES, FIRST_CUT)
    return Sizes(options.n_sites or n_sites, options.n_samples or n_samples, cut)
