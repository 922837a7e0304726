"""Predicts the time and memory of one sample, without a clock.

A measured time would differ from run to run, and the default result with it. The full basis has a
formula. With selected determinants, the core counts its operations on a few rough samples.
"""

import math
from dataclasses import replace
from functools import reduce
from operator import xor
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.numerics import Array, Tree
from .._ensemble.engine import Engine
from .._ensemble.team import Team
from .._ensemble.tolerances import singlet_only, thermal_window
from .._problem.problem import Problem
from .._problem.symmetry import Symmetry
from .._sampling.models import Sampler, total_sites
from .._sampling.plan import Plan
from .._sampling.points import CHUNK

_BINS = 24
_PROBES, _PROBE_CUT = 4, 1.5e-3
_GROWTH = 0.6
"""From the probe on, the time grows as this power of 1 / cut, and the lists in proportion."""
_BYTES_PER_DETERMINANT = 2500
"""Of the longest list: its matrix, its Lanczos vectors, and the determinants that it reaches."""
_SELECTED_OVERHEAD = 1e8
_STORED_BASES = 6.4e7
"""The most that the core keeps of its Lanczos vectors."""
_STORED_MATRIX = 3
"""How much slower its products are than those of the product basis."""
_CAREFUL_VECTORS = 500
"""The thermal states of a careful model in the full basis, and its work space."""
_CAREFUL_LIST = 12
"""Its longest list of determinants times the cut, with a margin of two."""
_PER_MODEL, _PER_ELEMENT = 1e-3, 7e-7
"""Seconds: for any model, and for each element of a state whose propagator is needed."""


class Cost(NamedTuple):
    seconds: float
    """On one 2 GHz core with AVX-512; good to a factor of two or three."""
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
    n = problem.n_orbitals
    terms = [[link[0] % n, a % n] for link in problem.links for a in link]
    terms += np.argwhere(problem.interaction.reshape((2, n) * 4).any(axis=(0, 2, 4, 6))).tolist()
    changes = {reduce(xor, (1 << a for a in term)) for term in terms}
    masks = range(0, 1 << problem.n_orbitals, 2)
    return sum(all((mask & change).bit_count() % 2 == 0 for change in changes) for mask in masks)


def largest_sector(problem: Problem, n_sites: int) -> float:
    """The dimension of the largest sector in the full basis."""
    sites = min(total_sites(problem, n_sites), 400)
    if not problem.has_product_basis:
        return float(math.comb(2 * sites, sites)) * (1 if problem.is_real else 2)
    parities = _parity_sectors(problem) if problem.n_orbitals <= _core.max_flavors // 2 else 1
    return float(math.comb(sites, sites // 2)) ** 2 / parities


def within_limits(problem: Problem, plan: Plan) -> bool:
    most = _core.max_modes // 2 if plan.cut else _core.max_product_sites
    return (
        total_sites(problem, plan.n_sites) <= most and 2 * problem.n_orbitals <= _core.max_flavors
    )


def estimate(problem: Problem, symmetry: Symmetry, plan: Plan, team: Team) -> Cost:
    if not within_limits(problem, plan):
        return Cost(math.inf, 160 * largest_sector(problem, plan.n_sites), 1)
    if plan.cut:
        return team.from_root(lambda: _probe(problem, symmetry, plan, team))
    return _formula(problem, symmetry, plan)


def selected_memory(cut: float, longest_list: float = math.inf) -> float:
    """Bytes for each thread. No list is much longer than 100 / cut."""
    return float(_SELECTED_OVERHEAD + _BYTES_PER_DETERMINANT * min(longest_list, 100 / cut))


def careful_memory(problem: Problem, plan: Plan) -> float:
    """Bytes for each thread."""
    if plan.cut:
        return selected_memory(plan.cut, _CAREFUL_LIST / plan.cut)
    vectors = _CAREFUL_VECTORS * (1 if problem.has_product_basis else _STORED_MATRIX)
    return 8 * vectors * largest_sector(problem, plan.n_sites) + _STORED_BASES


def counted_seconds(symmetry: Symmetry, plan: Plan, effort: Tree) -> float:
    """Of careful models that have been solved. In the full basis the core counts only states."""
    problem = symmetry.problem
    runs = sum(len(channel) ** 2 for equal in symmetry.channels for channel in equal)
    runs *= 1 if problem.has_product_basis else _STORED_MATRIX * (1 if problem.is_real else 2)
    full = _PER_ELEMENT * runs * effort["n_used"] * largest_sector(problem, plan.n_sites)
    return float(plan.twists * _PER_MODEL + (effort["seconds"] if plan.cut else full))


def _probe(problem: Problem, symmetry: Symmetry, plan: Plan, team: Team) -> Cost:
    # The time of states that are drawn follows their cut too unevenly to be scaled.
    rough = replace(plan, cut=max(plan.cut, _PROBE_CUT * (not plan.search_cut)), constraint=0.0)
    found = Engine(symmetry, rough).solve(0, _PROBES, team.n_threads, watch=team.watch)[0]
    finer = rough.cut / plan.cut
    return Cost(
        float(found["seconds"].mean() * finer**_GROWTH),
        selected_memory(plan.cut, finer * found["longest_list"].max()),
        float(found["n_states"].mean()),
    )


def _formula(problem: Problem, symmetry: Symmetry, plan: Plan) -> Cost:
    n, sites = problem.n_orbitals, total_sites(problem, plan.n_sites)
    parities, dimension = _parity_sectors(problem), largest_sector(problem, plan.n_sites)
    widths = [len(channel) for equal in symmetry.channels for channel in equal]
    h = Sampler(problem, symmetry, plan).one_body(0, CHUNK)
    window = thermal_window(problem, plan)
    bath_levels = np.abs(np.einsum("xii->xi", h)[:, 2 * n :].real)
    hot = math.tanh(window / plan.highest) ** 2
    multiplet = 1 + (n + (4**n - n - 1) * hot) * min(1, window / float(plan.lowest.min()))
    states = min(_count_states(bath_levels, window) * multiplet, 4.0**sites)

    width = np.median(bath_levels.sum(axis=1)) + n * plan.highest / 2
    gap = np.median(bath_levels.min(axis=1, initial=plan.highest)) + 2 * float(plan.lowest.min())
    steps = min(7.5 * (width / gap) ** 0.41, 2 * dimension)
    images, runs = len(symmetry.permutations), sum(width**2 for width in widths)
    runs *= 1 if problem.has_product_basis else _STORED_MATRIX * (1 if problem.is_real else 2)
    used = states / images
    if plan.drawn_states:
        # Each low state must still be found, which takes about one run.
        used = min(used, plan.drawn_states) + used / runs
    per_element = 1.2e-8 * (1 + dimension / 1e5) ** 0.3
    search = 0 if singlet_only(problem, symmetry, plan) else (1 if n == 1 else 2 * n * parities)
    seconds = steps * (used * runs + search) * (4e-6 + per_element * dimension)
    # One orbital has faster kernels; in a gapped bath it must also converge within its bands.
    seconds *= 1.0 if n > 1 else 1.65 if plan.gapped else 0.55
    memory = 8 * dimension * (states + 20 * parities + 4 * max(widths))
    memory *= 1 if problem.has_product_basis else 10
    return Cost(float(seconds), memory + min(800 * dimension, _STORED_BASES), states)
