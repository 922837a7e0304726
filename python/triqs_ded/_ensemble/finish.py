"""From the sums of a sampled ensemble to its Σ."""

import numpy as np

from .._problem.symmetry import Symmetry
from .._sampling.plan import Plan
from .average import Average, block_shares, mean_of_blocks
from .low_energy import continued, with_lone_poles
from .mapping import symmetrized
from .sums import Ensemble


def without_lone_poles(
    ensemble: Ensemble, symmetry: Symmetry, plan: Plan, jackknife: bool
) -> Average:
    mean = mean_of_blocks(ensemble, jackknife=jackknife)
    return continued(symmetrized(mean, symmetry), symmetry, plan)


def with_its_lone_poles(
    mean: Average, ensemble: Ensemble, symmetry: Symmetry, jackknife: bool
) -> Average:
    lone_poles = np.tensordot(block_shares(ensemble, jackknife), ensemble.lone_poles, 1)
    return with_lone_poles(mean, lone_poles, symmetry.particle_hole)


def finished_mean(
    ensemble: Ensemble, symmetry: Symmetry, plan: Plan, jackknife: bool = False
) -> Average:
    mean = without_lone_poles(ensemble, symmetry, plan, jackknife)
    return with_its_lone_poles(mean, ensemble, symmetry, jackknife)
