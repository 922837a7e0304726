"""All the choices that define an ensemble. With the problem, they fix every sample."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._base.numerics import Array

RULE = 3
"""The version of the way in which samples follow from a plan. It goes up whenever that changes, so
that samples of two rules never meet in one ensemble."""
COARSER = 3
"""The factor between two cuts that are compared. Less magnifies their noise, and with more the
error of the coarser one is no longer in proportion."""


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
    quiet: bool = False
    """Whether the nodes nearly stand still, for the sake of G(iω) and at the cost of A(ω)."""
    gap: Array = field(default_factory=lambda: np.zeros(2))
    """The edges of the baths' gap around the Fermi level; zeros if there is none."""
    fermi_liquid: float = 0.0
    """From 0 to 1: how far Σ is given a Fermi liquid's form below the lowest node."""
    smoothing: bool = False
    """Whether the poles of Σ are smoothed on the real axis."""
    broadening: float = 0.0
    """If not: their default width, relative to their energy."""
    cut: float = 0.0
    """The least amplitude of a selected determinant. With 0, the full basis is used."""
    search_cut: float = 0.0
    """If it is coarser, it stands for the cut until the thermal states have been drawn."""
    drawn_states: float = 0.0
    """The least number of states that stand for a sample's thermal sum. With 0, all count."""
    twists: int = 0
    """The number of careful models, which differ in their twist alone; 0 for drawn samples."""
    extrapolated: bool = False
    """Whether the cut's error is taken out, with the help of the coarser one."""

    @property
    def careful(self) -> bool:
        return self.twists > 0

    @property
    def coarser(self) -> "Plan":
        """The same models with a coarser cut. Careful ones draw fewer states too, so that all the
        errors of solving them grow alike."""
        drawn = self.drawn_states / (COARSER if self.careful else 1)
        return replace(self, cut=COARSER * self.cut, drawn_states=drawn, extrapolated=False)

    @property
    def at_each_cut(self) -> list["Plan"]:
        return [self, self.coarser] if self.extrapolated else [self]

    @property
    def exact(self) -> bool:
        return self.sampling == "exact"

    @property
    def gapped(self) -> bool:
        return bool(self.gap.all())

    @property
    def finest(self) -> Array:
        """The frequency down to which Σ holds, for each orbital."""
        return np.asarray(self.lowest * 0.02**self.fermi_liquid)

    @property
    def eta(self) -> float:
        """The default distance from the real axis: discrete poles need one to be seen."""
        return 3e-3 * self.highest if self.exact else 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """The ensembles of one run, and their size."""

    plans: dict[str, Plan]
    """By role. "main" gives the result, and the others estimate its error. "smaller" has one site
    fewer. "coarser" has a coarser cut; of drawn samples it has only those that "twin" repeats from
    the main ensemble. Careful ones also have "smallest", with two sites fewer, and "sparser", which
    is "smaller" with fewer twists; these three may have a coarser cut."""
    n_samples: int = 1
    resolved: bool = True
    """False if a metallic bath has a Kondo scale below what the sites resolve."""
    every_pole: bool = False
    """Whether an exact solution has all its poles, and so holds however near the real axis."""
    seconds: float = 0.0
    """The predicted CPU time for each model of the main ensemble, the others' share included."""
    missing_energy: float = 0.0
    """What the coarser cut of careful models leaves out of a ground state's energy."""

    @property
    def plan(self) -> Plan:
        return self.plans["main"]
