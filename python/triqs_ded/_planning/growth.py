"""Which size of the careful models to grow next, and when to stop.

The laws of the forecast are rough. A wrong one wastes time but no accuracy, as each attempt
measures its errors anew.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from .._sampling.plan import COARSER

_AT_ONE_SECOND, _WITH_TIME = 1.2e-3, 0.65
"""The default tolerance, relative to the largest |G|, of models that take a second; and the power
of their time with which it grows. Digits that come cheaply are taken, and dear ones left."""
_FINEST, _COARSEST = 1.7e-4, 6e-3
"""Its range. Below, the fit of a bath matters as much; above, the masses are off by percents."""
_FLOOR = 3e-5
"""Of the largest |G|. The grid of the poles and the Lanczos runs leave about this at any size."""
_MARGIN = 2.5
"""The errors are themselves known only to about this factor."""
_PATIENCE = 40
"""A stated tolerance may take so many times the most work of a default one."""
_GAIN = 3.0
"""By about this factor a step lowers its error. Below this share of an error that cannot be
lowered, the others are left as they are."""
_TWISTS_BY_SITE = 0.5
"""The share of the twists' error that one more site leaves."""
_MORE_TWISTS = (1 + math.sqrt(5)) / 2


class Sizes(NamedTuple):
    n_sites: int
    twists: int
    cut: float
    """It applies where determinants are selected."""

    def grown(self, name: str) -> "Sizes":
        return {
            "n_sites": self._replace(n_sites=self.n_sites + 1),
            "twists": self._replace(twists=round(self.twists * _MORE_TWISTS)),
            "cut": self._replace(cut=self.cut / COARSER),
        }[name]

    @property
    def fewer_twists(self) -> int:
        return round(self.twists / _MORE_TWISTS)


SMALLEST = Sizes(2, 3, 1.5e-4)
"""Three twists cancel the second order. With a coarser cut, the one beyond it would be too coarse
to extrapolate from."""


@dataclass(frozen=True, kw_only=True)
class Standing:
    """Where an attempt stands, or is expected to."""

    sizes: Sizes
    errors: dict[str, float]
    """The largest of G(iω) that each size leaves."""
    largest_green: float
    seconds: float
    """Counted, for the models and their checks."""
    growth: dict[str, float]
    """The factor on that time, for each size that may grow."""

    @property
    def error(self) -> float:
        return math.hypot(*self.errors.values())

    def after(self, name: str) -> "Standing":
        errors = self.errors | {name: self.errors[name] / _GAIN}
        errors["twists"] *= _TWISTS_BY_SITE if name == "n_sites" else 1
        sizes = self.sizes.grown(name)
        return replace(self, sizes=sizes, errors=errors, seconds=self.seconds * self.growth[name])

    def worst(self) -> str | None:
        """The size that leaves the largest error for its price, if it is worth growing."""
        urgency = {x: error / math.sqrt(self.growth.get(x, 1)) for x, error in self.errors.items()}
        urgency["twists"] *= _TWISTS_BY_SITE if "n_sites" in self.growth else 1
        if self.error < _FLOOR * self.largest_green:
            return None
        name = max(self.growth, key=urgency.__getitem__, default=None)
        fixed = [error for each, error in self.errors.items() if each not in self.growth]
        return name if name and self.errors[name] > math.hypot(*fixed) / _GAIN else None


@dataclass(frozen=True)
class Goal:
    tolerance: float | None
    budget: float
    """The most seconds of an attempt at the default tolerance."""

    def is_met(self, standing: Standing) -> bool:
        if self.tolerance is not None:
            return _MARGIN * standing.error <= self.tolerance
        allowed = min(max(_AT_ONE_SECOND * standing.seconds**_WITH_TIME, _FINEST), _COARSEST)
        return standing.error <= allowed * standing.largest_green

    def steps(self, standing: Standing) -> list[Standing]:
        """The expected way to the goal; or if that is out of reach, as far as the budget goes."""
        longest = self.budget * (1 if self.tolerance is None else _PATIENCE)
        way = []
        while not self.is_met(standing) and (name := standing.worst()):
            if standing.after(name).seconds > longest:
                break
            way.append(standing := standing.after(name))
        return [step for step in way if self.is_met(standing) or step.seconds <= self.budget]

    def first_sizes(self, standing: Standing, steps: list[Standing]) -> Sizes:
        """A cut that alone would miss the goal is refined together with the sites. That spares one
        set of the largest models, and the present ones still serve as the checks."""
        first = steps[0]
        if first.sizes.n_sites > standing.sizes.n_sites and "cut" in first.growth:
            must = not self.is_met(replace(steps[-1], errors={"cut": first.errors["cut"]}))
            if must and first.after("cut").seconds <= self.budget:
                return first.after("cut").sizes
        return first.sizes
