"""Finds the cheapest sizes that give G(iω) to a stated error.

It starts small. Sites are added while the systematic error is too large, and samples while the noise
is. Costs grow so steeply with both that the attempts add little to the last one.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.warnings import AccuracyWarning, warn
from .._planning.budget import first_sites, longest_search
from .._planning.options import Options
from .._problem.problem import Problem
from .._run.controls import Controls
from .._run.loop import advance
from .._run.state import Run
from .._sampling.points import N_BLOCKS
from .systematic import COMPARISONS
from .values import Values

_STANDARD_ERRORS = 2.0
"""So many of them must fit into the tolerance, beside the systematic error."""
_SYSTEMATIC_SHARE = 0.7
"""Where the systematic error takes more of the tolerance, a site is cheaper than more samples."""
_SITE_COST = 3.0
"""One more site costs at least so many times as much."""
_NOISE_IN_DIFFERENCE = 2 * COMPARISONS["main", "smaller"]
"""What one standard error of G adds to the estimate of its systematic error."""


class Sizes(NamedTuple):
    n_sites: int
    n_samples: int


class _Errors(NamedTuple):
    total: float
    noise: float
    bias: float
    """The systematic error, as far as it stands out of the noise."""


def sizes_of(run: Run) -> Sizes | None:
    sampled = [part for part in run.parts if not part.exact]
    if not sampled:
        return None
    return Sizes(
        max(part.design.plan.n_sites for part in sampled),
        max(part.ensembles["main"].n_samples for part in sampled),
    )


def _errors(run: Run) -> _Errors:
    """The largest over the flavors and the low Matsubara frequencies."""
    lowest = min(part.design.plan.lowest.min() for part in run.parts if not part.exact)
    y = max(run.problem.first_matsubara, lowest / 9) * 3.0 ** np.arange(7)
    values = Values(run)._by_flavor()
    noise, systematic = (
        np.nan_to_num(values.green(1j * y, matrix=True, error=kind), nan=np.inf)
        for kind in ("statistical", "finite_size")
    )
    if not np.isfinite(noise).all():
        return _Errors(math.inf, math.inf, 0.0)
    bias = systematic - _NOISE_IN_DIFFERENCE * noise
    total = np.hypot(_STANDARD_ERRORS * noise, systematic)
    return _Errors(float(total.max()), float(noise.max()), float(max(bias.max(), 0)))


def _seconds(run: Run, n_samples: int) -> float:
    return n_samples * sum(part.design.seconds for part in run.parts if not part.exact)


def _next_sizes(run: Run, sizes: Sizes, errors: _Errors, tolerance: float) -> Sizes | None:
    """None if nothing that is free to change would help, or it would take too long."""
    options, longest = run.options, longest_search(run.problem)
    more_sites = sizes.n_sites + 1, options.n_samples or max(sizes.n_samples // 4, 2 * N_BLOCKS)
    growable = not options.n_sites and not all(part.exact or part.complete for part in run.parts)
    if errors.bias > _SYSTEMATIC_SHARE * tolerance:
        if growable and _SITE_COST * _seconds(run, more_sites[1]) <= longest:
            return Sizes(*more_sites)
        if errors.bias > max(tolerance, _STANDARD_ERRORS * errors.noise):
            return None
    if options.n_samples:
        affordable = growable and _SITE_COST * _seconds(run, options.n_samples) <= longest
        return Sizes(*more_sites) if affordable else None
    n_samples = sizes.n_samples * (2 if errors.total < 3 * tolerance else 4)
    n_samples = n_samples if _seconds(run, n_samples) <= longest else 2 * sizes.n_samples
    return Sizes(sizes.n_sites, n_samples) if _seconds(run, n_samples) <= longest else None


def _say_unmet(run: Run, sizes: Sizes, errors: _Errors, cause: str) -> None:
    remedy = "n_sites" if errors.bias > _STANDARD_ERRORS * errors.noise else "n_samples"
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
        if following and following.n_sites == sizes.n_sites:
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
    n_sites, n_samples = last or (first_sites(problem), 2 * N_BLOCKS)
    return Sizes(options.n_sites or n_sites, options.n_samples or n_samples)
