"""All the choices that define an ensemble. With the problem, they fix every sample."""

from dataclasses import dataclass

from .._base.numerics import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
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


@dataclass(frozen=True, eq=False)
class Design:
    """The ensembles of one run, and their size."""

    plan: Plan
    smaller: Plan | None
    """The same with one site fewer, from which the finite-size error is estimated."""
    n_samples: int
    resolved: bool
    """False if a metallic bath has a Kondo scale below what the sites resolve."""
