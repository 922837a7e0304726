"""All the choices that define an ensemble. With the problem, they fix every sample."""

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
    """The lowest node of each orbital: the finest energy that the samples resolve."""
    highest: float
    sigma0: Array
    """The potential of the non-interacting reference, [spin, orbital]."""
    constraint: float
    """Its strength, from 0 to 1."""
    pole_window: Array
    random_seed: int
    broadening: float = 0.0
    """The default width of a pole of Σ on the real axis, relative to its energy."""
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


@dataclass(frozen=True, eq=False)
class Design:
    """The ensembles of one run, and their size."""

    plan: Plan
    smaller: Plan | None
    """The same with one site fewer, from which the finite-size error is estimated."""
    n_samples: int
    resolved: bool
    """False if a metallic bath has a Kondo scale below what the sites resolve."""
    sharpest: float = 0.0
    """For an exact solution, the least distance from the real axis at which Σ has converged."""

    @property
    def plans(self) -> list[Plan]:
        return [self.plan] if self.smaller is None else [self.plan, self.smaller]
