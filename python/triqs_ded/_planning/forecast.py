"""Forecasts, from one attempt at a tolerance, the errors and the costs of larger sizes.

The laws are rough. A wrong forecast wastes time but no accuracy, as each attempt measures anew.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from .._problem.problem import Problem
from .._sampling.points import N_BLOCKS
from .budget import choose_cut, cpu_seconds
from .cost import largest_sector
from .options import Options

FIRST_CUT = 1e-3
"""With a coarser one, the ensemble that checks it would lose low states."""

_STANDARD_ERRORS = 2.0
"""So many of them must fit into the tolerance."""
_BIAS_MARGIN = 1.4
"""The error from the sites is itself known only to about this factor. That of the cut is generous,
and nearly free of noise."""
_PATIENCE = 10
"""A tolerance may take so many times the work of a default run."""
_WORTHWHILE = 0.75
"""Where the tolerance is out of reach, a step must still bring the error down to this share."""

_NODE_POWER = -3
"""Both the noise and the bias go as this power of the number of nodes."""
_NOISE_POWER = -0.75
"""Of the number of samples. Quasi-random points do better than −1/2."""
_USUAL_BIAS = 0.3
"""Over the noise of one sample in each block."""
_BLUR = 2.5
"""The standard errors by which the noise of two ensembles can hide a bias, or feign one."""
_SECOND_LOOK = 0.05
"""A bias that may be noise is measured anew with more samples, for this share of its remedy."""
_SELECTED_PER_SITE = 1.8
"""The time of selected determinants grows by this factor with each site, and as 1 / cut."""
_CUT_POWER = 1.4
"""Of its error: each lost determinant counts with its amplitude squared, but there are many."""
_FIRST_CUT_ERROR = 0.03
"""Relative to the largest |G|, until it has been measured. It errs high, since a cut that proves
too coarse wastes a whole attempt."""
_PLANNING_SECONDS = 0.1
_HORIZON = 7
"""The numbers of sites, and the cuts, that are weighed."""


class Sizes(NamedTuple):
    n_sites: int
    n_samples: int
    cut: float
    """It applies where determinants are selected."""


class Errors(NamedTuple):
    """Of G(iω)."""

    noise: float
    of_sites: float
    of_cut: float

    @property
    def statistical(self) -> float:
        return _STANDARD_ERRORS * self.noise

    @property
    def systematic(self) -> float:
        return math.hypot(_BIAS_MARGIN * self.of_sites, self.of_cut)

    @property
    def total(self) -> float:
        return math.hypot(self.statistical, self.systematic)


def fewest_samples(problem: Problem) -> int:
    """One in each block gives an error bar. A second, where samples are cheap or may all be
    rejected, lies half a twist away and cancels much of the noise."""
    return N_BLOCKS * (1 if problem.n_orbitals > 1 and problem.beta < math.inf else 2)


def first_sizes(problem: Problem, options: Options, last: Sizes | None) -> Sizes:
    """`last` are the sizes of the previous solve of a loop, which stay if they suffice."""
    # Fewer sites would save next to nothing, and leave the systematic error unknown.
    fewest_sites = 5 if max(map(len, problem.clusters())) == 1 else 3
    n_sites, n_samples, cut = last or (fewest_sites, fewest_samples(problem), FIRST_CUT)
    return Sizes(options.n_sites or n_sites, options.n_samples or n_samples, cut)


def longest_search(problem: Problem) -> float:
    """The work that the last attempt at a tolerance may take."""
    return _PATIENCE * cpu_seconds(problem, math.inf)


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecast:
    problem: Problem
    """The dearest of the sampled parts, as it is solved."""
    options: Options
    sizes: Sizes
    errors: Errors
    largest_green: float
    seconds: float
    """For each sample."""
    complete: bool
    """Whether the models hold every bath level."""
    deepens: bool
    """Whether more sites lower the lowest node, and so leave the ladder nearly as thin. They then
    do little against the noise, and that says nothing of the bias."""

    def next_sizes(self, refused: list[Sizes], seconds_left: float) -> Sizes | None:
        """One step towards the cheapest sizes that meet the tolerance. If those would take too
        long, towards the best that the time of a default run allows. None if no step is of use."""
        assert self.options.tolerance is not None
        longest = longest_search(self.problem)
        choices = [
            (self._cost(sizes), self._errors(sizes).total, sizes)
            for sizes in self._larger()
            if self._has_same_models(sizes) or self._may_start(sizes, refused, seconds_left)
        ]
        good = [x for x in choices if x[0] <= longest and x[1] <= self.options.tolerance]
        if not good:
            choices = [x for x in choices if x[0] <= longest / _PATIENCE]
            least = min((error for _, error, _ in choices), default=math.inf)
            enough = min(least / _WORTHWHILE, _WORTHWHILE * self.errors.total)
            good = [x for x in choices if x[1] <= enough]
        return self._step_towards(min(good)[2]) if good else None

    @cached_property
    def _site_counts(self) -> range:
        fixed = self.options.n_sites or self.complete
        return range(self.sizes.n_sites, self.sizes.n_sites + (1 if fixed else _HORIZON))

    @cached_property
    def _selected(self) -> set[int]:
        """The numbers of sites that are solved in selected determinants."""
        return {n for n in self._site_counts if choose_cut(self.problem, n)}

    @cached_property
    def _growth(self) -> dict[int, float]:
        """Of the time for a sample, by the number of sites."""
        sectors = {n: largest_sector(self.problem, n) for n in self._site_counts}
        growth = {self.sizes.n_sites: 1.0}
        for n in self._site_counts[1:]:
            factor = _SELECTED_PER_SITE if n in self._selected else sectors[n] / sectors[n - 1]
            growth[n] = growth[n - 1] * factor
        return growth

    def _has_same_models(self, sizes: Sizes) -> bool:
        return (sizes.n_sites, sizes.cut) == (self.sizes.n_sites, self.sizes.cut)

    def _may_start(self, sizes: Sizes, refused: list[Sizes], seconds_left: float) -> bool:
        """A deadline waits for the first sample of each block."""
        too_large = any(sizes.n_sites >= no.n_sites and sizes.cut <= no.cut for no in refused)
        return not too_large and N_BLOCKS * self._seconds(sizes) <= seconds_left

    def _counts(self) -> list[int]:
        """Powers of two stratify best."""
        given = self.options.n_samples
        return [given] if given else [fewest_samples(self.problem) << k for k in range(18)]

    def _larger(self) -> Iterator[Sizes]:
        now = self.sizes
        for n_sites in self._site_counts:
            cuts = [now.cut / 2**k for k in range(_HORIZON if n_sites in self._selected else 1)]
            for count, cut in itertools.product(self._counts(), cuts):
                sizes = Sizes(n_sites, count, cut)
                if count > now.n_samples or not self._has_same_models(sizes):
                    yield sizes

    def _seconds(self, sizes: Sizes) -> float:
        return self.seconds * self._growth[sizes.n_sites] * self.sizes.cut / sizes.cut

    def _cost(self, sizes: Sizes) -> float:
        if self._has_same_models(sizes):
            return self.seconds * (sizes.n_samples - self.sizes.n_samples)
        return _PLANNING_SECONDS + self._seconds(sizes) * sizes.n_samples

    def _likely_bias(self) -> float:
        """The usual one, as far as the measured one allows."""
        noise, measured, _ = self.errors
        usual = _USUAL_BIAS * noise * (N_BLOCKS / self.sizes.n_samples) ** _NOISE_POWER
        least = max(0.0 if self.deepens else usual, measured - _BLUR * noise)
        return float(min(least, measured + noise))

    def _errors(self, sizes: Sizes) -> Errors:
        now, (noise, of_sites, of_cut) = self.sizes, self.errors
        by_sites = (max(sizes.n_sites - 1, 1) / max(now.n_sites - 1, 1)) ** _NODE_POWER
        by_samples = (sizes.n_samples / now.n_samples) ** _NOISE_POWER
        likely = self._likely_bias()
        of_sites = likely + max(of_sites - likely, 0.0) * min(by_samples, 1.0)
        if sizes.n_sites in self._selected and now.n_sites not in self._selected:
            of_cut = _FIRST_CUT_ERROR * self.largest_green
        noise *= by_samples * (by_sites ** (1 / 3) if self.deepens else by_sites)
        return Errors(noise, of_sites * by_sites, of_cut * (sizes.cut / now.cut) ** _CUT_POWER)

    def _step_towards(self, goal: Sizes) -> Sizes:
        """Stopping short costs little: samples can be added, and an ensemble with one site fewer
        is needed anyway, for the systematic error."""
        now = self.sizes
        more = [now._replace(n_samples=n) for n in self._counts() if n > now.n_samples]
        if self._has_same_models(goal):
            trifling = [each for each in more if self._cost(each) <= _PLANNING_SECONDS]
            return min(max(trifling, default=more[0]), goal)
        if self.errors.of_sites < 2 * _BLUR * self.errors.noise:
            cheap = [each for each in more if self._cost(each) <= _SECOND_LOOK * self._cost(goal)]
            if cheap and _SECOND_LOOK * self._cost(goal) > _PLANNING_SECONDS:
                return cheap[-1]
        n_sites = min(goal.n_sites, now.n_sites + 1)
        return Sizes(n_sites, self._counts()[0], goal.cut if n_sites in self._selected else now.cut)
