"""The ways in which cthyb 4 can extract Σ from noisy data, as arguments of `solve_generic`.

DED's Σ needs none of them. They only choose which further results there are.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class TailFitParams:
    """Has no effect: Σ has its tail already."""

    fit_min_n: int | None = None
    fit_max_n: int | None = None
    fit_min_w: float | None = None
    fit_max_w: float | None = None
    fit_max_moment: int = 3


@dataclass(frozen=True)
class LegendreParams:
    """Gives `G_l` the length `n_l`."""

    n_l: int = 40
    use_measured: bool = False


@dataclass(frozen=True)
class CRMParams:
    """Adds `G_tau_dlr` and `Sigma_dlr`, on DLR meshes of this cutoff and precision."""

    w_max: float = 10.0
    eps: float = 1e-10
