"""Predicts the time and memory of one sample, without diagonalizing it.

A measured time would differ from run to run, and the default result with it.
"""

from functools import reduce
from operator import xor
import math
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.numerics import Array
from .._ensemble.engine import singlet_only, thermal_window
from .._problem.problem import Problem
from .._problem.symmetry import Symmetry
from .._sampling.models import Sampler, site_counts
from .._sampling.plan import Plan
from .._sampling.points import CHUNK

_BINS = 24


class Cost(NamedTuple):
    seconds: float
    """On one 2 GHz core with AVX-512; good to a factor of about two."""
    memory: float
    """Bytes for each thread."""
    states: float


def _count_states(gaps: Array, window: float) -> float:
    """The mean number of subsets of gaps[sample, :] whose sum lies within the window."""
    counts = np.zeros((len(gaps), _BINS + 1))
    counts[:, 0] = 1
    bins = np.arange(_BINS + 1)
    for steps in np.minimum(gaps / window * _BINS, _BINS + 1).round().astype(int).T:
        source = bins - steps[:, None]
        counts = counts + np.where(
            source >= 0, np.take_along_axis(counts, source.clip(0), axis=1), 0
        )
    return float(counts.sum(axis=1).mean())


def _parity_sectors(problem: Problem) -> int:
    """Into how many sectors the parities of the orbitals split each filling."""
    terms = [*problem.links, *np.argwhere(problem.interaction.any(axis=0)).tolist()]
    changes = {reduce(xor, (1 << a for a in term)) for term in terms}
    masks = range(0, 1 << problem.n_orbitals, 2)
    return sum(all((mask & change).bit_count() % 2 == 0 for change in changes) for mask in masks)


def estimate(problem: Problem, symmetry: Symmetry, plan: Plan) -> Cost:
    n, sites = problem.n_orbitals, sum(site_counts(problem, plan.n_sites))
    parities, groups = _parity_sectors(problem), [len(equal[0]) for equal in symmetry.channels]
    dimension = float(math.comb(min(sites, 400), min(sites, 400) // 2)) ** 2 / parities
    if sites > _core.max_product_sites or n > 7:
        return Cost(math.inf, 8 * dimension * 20 * parities, 1)

    h = Sampler(problem, symmetry, plan).one_body(0, CHUNK)
    window = thermal_window(problem, plan)
    bath_levels = np.abs(np.einsum("xii->xi", h)[:, 2 * n :])
    hot = math.tanh(window / plan.highest) ** 2
    multiplet = 1 + (n + (4**n - n - 1) * hot) * min(1, window / float(plan.lowest.min()))
    states = min(_count_states(bath_levels, window) * multiplet, 4.0**sites)

    width = np.median(bath_levels.sum(axis=1)) + n * plan.highest / 2
    gap = np.median(bath_levels.min(axis=1, initial=plan.highest)) + 2 * float(plan.lowest.min())
    steps = min(7.5 * (width / gap) ** 0.41, 2 * dimension)
    runs = sum(size**2 for size in groups)
    per_element = 1.2e-8 * (1 + dimension / 1e5) ** 0.3
    search = 0 if singlet_only(problem, symmetry, plan) else (1 if n == 1 else 2 * n * parities)
    seconds = steps * (states * runs + search) * (4e-6 + per_element * dimension)
    memory = 8 * dimension * (states + 20 * parities + 4 * max(groups))
    return Cost(float(seconds), memory, states)


def machine_memory() -> float:
    limit = float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    try:
        return min(limit, float(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return limit
