"""From the sums of a sampled ensemble to its Σ."""

import numpy as np

from .._problem.symmetry import Symmetry
from .._sampling.plan import Plan
from .average import Average, block_shares, mean_of_blocks
from .low_energy import continued, with_lone_poles
from .mapping import symmetrized
from .smoothing import smoothed
from .sums import Ensemble


def finished_mean(
    ensemble: Ensemble, symmetry: Symmetry, plan: Plan, jackknife: bool = False, widen: float = 0.0
) -> Average:
    """With `widen`, the poles are smoothed over that multiple of the plan's width."""

    def unsmoothed(jackknife: bool) -> Average:
        mean = mean_of_blocks(ensemble, jackknife=jackknife)
        return continued(symmetrized(mean, symmetry), symmetry, plan)

    mean = unsmoothed(jackknife)
    if widen and plan.smoothing:
        whole = unsmoothed(False) if jackknife else mean
        mean = smoothed(mean, whole, ensemble, symmetry, plan, widen)
    lone_poles = np.tensordot(block_shares(ensemble, jackknife), ensemble.lone_poles, 1)
    return with_lone_poles(mean, lone_poles, symmetry.particle_hole)
