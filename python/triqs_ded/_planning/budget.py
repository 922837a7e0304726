"""Chooses the basis and the numbers of sites and of samples, and refuses what cannot fit."""

import math
from collections.abc import Callable

from .. import _core
from .._base.numerics import smooth_step
from .._problem.problem import Problem
from .._sampling.points import N_BLOCKS
from .cost import Cost, largest_sector, total_sites

CUT = 2e-4
"""Leaves about 2 % in the slope of Σ at the lowest node. The time goes as its inverse."""
COARSER = 3
"""The factor on the cut in the ensemble that estimates its error."""

_MOST_SITES = 9
_MEMORY_BUDGET = 1.5e9
"""For each thread, where the solver chooses the size."""
_LARGEST_FULL_SECTOR = 1e4
"""With several orbitals, selected determinants are the faster from about here on."""
_MOST_FULL_SITES = 14
"""For one orbital, whose low energy scales would need a very fine cut."""
_SINGLE_PRECISION_RANGE = 1e3
"""Where U exceeds the scale of the bath by more, selected determinants cannot resolve the bath."""
_TOTAL_SITES, _WARM_SITES = 20, 16
"""For several orbitals together: the most, and what is enough at T > 0 if samples are dear."""


def cpu_seconds(n_orbitals: int, span: float) -> float:
    """The work that a default run may take. `span` is the range of the bath in e-folds of energy:
    a cold metal has more scales to resolve than a warm one or an insulator."""
    if n_orbitals == 1:
        return 7 + 24 * smooth_step(span, 3.0, 4.5)
    return {2: 80.0, 3: 400.0, 4: 800.0}.get(n_orbitals, 1400.0)


def choose_cut(problem: Problem, n_sites: int) -> float:
    """0 stands for the full basis."""
    sites = total_sites(problem, n_sites)
    if problem.n_orbitals == 1:
        return 0.0 if sites <= _MOST_FULL_SITES else CUT / 4
    too_stiff = problem.interaction_scale > _SINGLE_PRECISION_RANGE * problem.bath_scale
    small = largest_sector(problem, n_sites) <= _LARGEST_FULL_SECTOR
    return 0.0 if small or (too_stiff and sites <= _core.max_product_sites) else CUT


def choose_drawn_states(n_orbitals: int) -> float:
    """Four states leave a bias of up to 2 % in Im Σ, and twelve a third of that. A large shell
    spends its time better on samples."""
    return 0.0 if n_orbitals == 1 else 12.0 if n_orbitals <= 3 else 4.0


def _enough_samples(cost: Cost) -> float:
    """A thermal sample has more poles than a ground state, so fewer give a smooth spectrum."""
    return float(800 / cost.states ** (1 / 3))


def choose_sites(problem: Problem, span: float, cost_of: Callable[[int], Cost]) -> int:
    n = problem.n_orbitals
    budget = cpu_seconds(n, span)
    if n > 1:
        n_sites = most_sites(problem)
        while n_sites > 2:
            spare = problem.beta < math.inf and total_sites(problem, n_sites) > _WARM_SITES
            if within_budget(n, cost_of(n_sites), (256 if n < 5 else 128) if spare else 32):
                break
            n_sites -= 1
        return n_sites
    # The most sites that leave time for enough samples, but no fewer than the span needs.
    n_sites = int(min(8, max(4, 2.5 + span)))
    while n_sites < _MOST_SITES:
        cost = cost_of(n_sites + 1)
        if cost.seconds * _enough_samples(cost) > budget or cost.memory > _MEMORY_BUDGET:
            break
        n_sites += 1
    return n_sites


def most_sites(problem: Problem) -> int:
    """For each of several orbitals, where the solver chooses."""
    return max((k for k in range(2, 8) if total_sites(problem, k) <= _TOTAL_SITES), default=2)


def choose_samples(problem: Problem, span: float, cost: Cost) -> int:
    """In coarse steps, so that the count rarely changes from one DMFT iteration to the next."""
    n = problem.n_orbitals
    affordable = cpu_seconds(n, span) / cost.seconds
    if n > 1:
        most = 256 if problem.beta == math.inf or problem.n_orbitals == 2 else 128
        return N_BLOCKS << max(0, int(math.log2(min(affordable, most) / N_BLOCKS)))
    enough = _enough_samples(cost)
    affordable = min(max(affordable, enough / 2), 4 * enough)
    return N_BLOCKS * max(1, round(2 ** (round(2 * math.log2(affordable / N_BLOCKS)) / 2)))


def within_budget(n_orbitals: int, cost: Cost, n_samples: int) -> bool:
    return (
        cost.seconds * n_samples <= 2 * cpu_seconds(n_orbitals, math.inf)
        and cost.memory <= _MEMORY_BUDGET
    )


def refusal(
    problem: Problem, n_sites: int, cost_of: Callable[[int], Cost], available: float, n_threads: int
) -> str | None:
    """Why this size cannot run in the `available` bytes, and what would; None if it can."""

    def fits(k: int) -> bool:
        return cost_of(k).seconds < math.inf and cost_of(k).memory * n_threads <= available

    if fits(n_sites):
        return None
    n, cost = problem.n_orbitals, cost_of(n_sites)
    size, memory = f"n_sites={n_sites} with {n} coupled orbital(s)", f"{cost.memory / 1e9:.3g} GB"
    if cost.seconds == math.inf:
        message = (
            f"{size} exceeds the limit of {_core.max_modes // 2} sites in all and "
            f"{_core.max_flavors // 2} orbitals; in full it would need about {memory} of memory"
        )
    else:
        message = (
            f"{size} needs about {memory} of memory for each of n_threads={n_threads}, but "
            f"{max(available, 0) / 1e9:.3g} GB are available"
        )
    remedies = []
    if cost.seconds < math.inf and cost.memory <= available:
        remedies.append(f"n_threads={int(available // cost.memory)}")
    # Sizes beyond the default ones are not tried: a refusal must come within seconds.
    largest = min(n_sites - 1, most_sites(problem) if n > 1 else _MOST_FULL_SITES)
    if smaller := next(filter(fits, range(largest, 0, -1)), None):
        bare = " (the Hubbard-I approximation, without a bath)" if smaller == 1 else ""
        remedies.append(f"n_sites={smaller}{bare}")
    return f"{message}; {' or '.join(remedies)} would fit" if remedies else message
