"""All the choices that define an ensemble. With the problem, they fix every sample."""

import math
from dataclasses import dataclass

from .._base.numerics import Array

RULE = 2
"""The version of the way in which samples follow from a plan. It goes up whenever that changes, so
that samples of two rules never meet in one ensemble."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    rule: int = RULE
    sampling: str
    """"matched", "independent", or "exact" for the one model that a few bath levels make."""
    n_sites: int
    """For each orbital whose bath is sampled."""
    lowest: Array
    """The lowest node of each solved orbital: the finest energy that the samples resolve."""
    highest: float
    sigma0: Array
    """The potential of the non-interacting reference, a matrix over the flavors."""
    constraint: float
    """Its strength, from 0 to 1."""
    pole_window: Array
    random_seed: int
    broadening: float = 0.0
    """The default width of a pole of Σ on the real axis, relative to its energy."""
    widest: float = math.inf
    """Where that default width levels off."""
    cut: float = 0.0
    """The least amplitude of a selected determinant. With 0, the full basis is used."""
    drawn_states: float = 0.0
    """The least number of states that stand for a sample's thermal sum. With 0, all count."""

    @property
    def exact(self) -> bool:
        return self.sampling == "exact"

    @property
    def eta(self) -> float:
        """The default distance from the real axis: discrete poles need one to be seen."""
        return 3e-3 * self.highest if self.exact else 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """The ensembles of one run, and their size."""

    plans: dict[str, Plan]
    """By role. "main" gives the result. The others estimate its systematic error: "smaller" has one
    site fewer, and "coarser" a coarser cut, to be set against "twin", the same few samples of the
    main ensemble."""
    n_samples: int = 1
    resolved: bool = True
    """False if a metallic bath has a Kondo scale below what the sites resolve."""
    every_pole: bool = False
    """Whether an exact solution has all its poles, and so holds however near the real axis."""
    seconds: float = 0.0
    """The predicted CPU time for each sample of the main ensemble, the others' share included."""

    @property
    def plan(self) -> Plan:
        return self.plans["main"]
