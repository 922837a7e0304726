"""Rotates each model's bath so that few determinants carry its low states.

In the eigenvectors of the bath's density matrix, the natural orbitals, all but a few modes are
nearly full or nearly empty. The rotation changes no result of an uncut calculation.
"""

import numpy as np

from .._base.numerics import Array, adjoint, hermitian_part
from .._problem.problem import Problem
from .._sampling.constraint import fermi
from .._sampling.plan import Plan

_FLUCTUATION = 0.25
"""Of the impurity levels, in units of U. The lists are shortest from about 0.2 to 0.5."""


def _density(free: Array, n_flavors: int, spread: float, beta: float) -> Array:
    """Of free models whose impurity levels fluctuate, as the interaction makes them do. That
    selects as few determinants as the density of a coarse interacting solution, at no cost."""
    impurity = np.diag(np.arange(free.shape[-1]) < n_flavors)
    total = np.zeros_like(free)
    for shift, share in ((0, 0.5), (spread, 0.25), (-spread, 0.25)):
        levels, states = np.linalg.eigh(free + shift * impurity)
        total += share * (states * fermi(levels, beta)[:, None]) @ adjoint(states)
    return total


def in_natural_orbitals(
    one_body: Array, free: Array, clusters: list[list[int]], problem: Problem, plan: Plan
) -> Array:
    """`free` are the reference models, in which Σ₀ stands for the interaction."""
    n_flavors = problem.n_flavors
    # Some warmth lets the modes that the lowest excitations need stand out.
    beta = min(problem.beta, np.pi / float(plan.lowest.min()))
    density = _density(free, n_flavors, _FLUCTUATION * problem.interaction_scale, beta)
    rotation = np.tile(np.eye(one_body.shape[-1], dtype=one_body.dtype), (len(one_body), 1, 1))
    for modes in clusters:
        bath = [mode for mode in modes if mode >= n_flavors]
        block = np.ix_(range(len(one_body)), bath, bath)
        rotation[block] = np.linalg.eigh(density[block])[1]
    return hermitian_part(adjoint(rotation) @ one_body @ rotation)
