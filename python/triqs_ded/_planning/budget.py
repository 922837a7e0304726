"""Chooses the basis and the numbers of sites and of rough samples, and refuses what cannot fit."""

import math
from collections.abc import Callable

from .. import _core
from .._base.numerics import smooth_step
from .._problem.problem import Problem
from .._sampling.models import total_sites
from .._sampling.plan import COARSER
from .._sampling.points import N_BLOCKS
from .cost import Cost, largest_sector

CUT = 2e-4
"""Leaves about 2 % in the slope of Σ at the lowest node."""

COLD_SPAN = 3.0
"""A bath that is a continuum over more e-folds of energy is that of a cold metal."""
DEEP_SPAN = 10.0
"""Beyond, the Kondo scale is so small that resolving it takes minutes."""

_MOST_SITES = 9
MEMORY_BUDGET = 1.5e9
"""For each thread, where the solver chooses the size."""
LARGEST_FULL_SECTOR = 1e4
"""With several orbitals, selected determinants are the faster from about here on."""
_LARGEST_LISTED_SECTOR = 200
"""The same without a product basis: where the problem is complex, or mixes the spins."""
_MOST_FULL_SITES = 14
"""For one orbital, whose low energy scales would need a very fine cut."""
_SINGLE_PRECISION_RANGE = 1e3
"""Where U exceeds the scale of the bath by more, selected determinants cannot resolve the bath."""
_TOTAL_SITES = 20
"""The most for several orbitals together."""
_OF_ONE_ORBITAL, _PER_ORBITAL = 1024, 4
"""The samples that a spectrum wants, and by what factor each further orbital, with its denser
poles, lowers that. With fewer, the noise outweighs what another site gains."""


def cpu_seconds(problem: Problem, span: float) -> float:
    """The work that a default run may take. `span` is the range of the bath in e-folds of energy:
    a cold metal has more scales to resolve than a warm one or an insulator."""
    if problem.n_orbitals == 1:
        deep = smooth_step(span, DEEP_SPAN, 14) * (span < math.inf)
        return 7 + 24 * smooth_step(span, COLD_SPAN, 4.5) + 500 * deep
    of_two = 100.0 if problem.has_product_basis else 300.0
    return {2: of_two, 3: 400.0}.get(problem.n_orbitals, 700.0)


def selects_determinants(problem: Problem, n_sites: int, largest_full: float) -> bool:
    """`largest_full` is the sector up to which several orbitals keep the product basis."""
    sites = total_sites(problem, n_sites)
    if problem.n_orbitals == 1 and problem.has_product_basis:
        return sites > _MOST_FULL_SITES
    too_stiff = problem.interaction_scale > _SINGLE_PRECISION_RANGE * problem.bath_scale
    largest = largest_full if problem.has_product_basis else _LARGEST_LISTED_SECTOR
    small = largest_sector(problem, n_sites) <= largest
    return not (small or (too_stiff and sites <= _core.max_product_sites))


def choose_cut(problem: Problem, n_sites: int) -> float:
    """0 stands for the full basis."""
    if not selects_determinants(problem, n_sites, LARGEST_FULL_SECTOR):
        return 0.0
    if problem.n_orbitals == 1 and problem.has_product_basis:
        return CUT / 4
    # Wide channels are dear, and few sites leave a larger error than the cut does.
    return CUT * (COARSER if problem.links and n_sites <= 4 else 1)


def choose_drawn_states(n_orbitals: int) -> float:
    """Few states add noise and a bias. A large shell spends its time better on samples."""
    return 0.0 if n_orbitals == 1 else 12.0 if n_orbitals <= 3 else 4.0


def _enough_samples(span: float) -> float:
    """For a smooth spectrum. A longer ladder is thinner, and its samples differ more."""
    return float(min(max(100 * span**1.4, 512), 1500))


def _wanted_samples(problem: Problem) -> int:
    return max(N_BLOCKS, _OF_ONE_ORBITAL // int(_PER_ORBITAL ** (problem.n_orbitals - 1)))


def _sites_of_several(problem: Problem, cost_of: Callable[[int], Cost]) -> int:
    """The most that leave time for the wanted samples. It walks from a middle size, since even the
    cost of too large a one is dear to find."""
    most, wanted = most_sites(problem), _wanted_samples(problem)
    n_sites = min(most, 4)
    while n_sites < most and within_budget(problem, cost_of(n_sites), wanted):
        n_sites += 1
    while n_sites > 2 and not within_budget(problem, cost_of(n_sites), wanted):
        n_sites -= 1
    return n_sites


def choose_sites(problem: Problem, span: float, cost_of: Callable[[int], Cost]) -> int:
    if problem.n_orbitals > 1:
        return _sites_of_several(problem, cost_of)
    budget = cpu_seconds(problem, span)
    # The most sites that leave time for enough samples, but no fewer than the span needs.
    n_sites = int(min(8 + (span > DEEP_SPAN), max(4, 2.5 + span)))
    while n_sites < _MOST_SITES:
        cost = cost_of(n_sites + 1)
        if cost.seconds * _enough_samples(span) > budget or cost.memory > MEMORY_BUDGET:
            break
        n_sites += 1
    return n_sites


def most_sites(problem: Problem) -> int:
    """For each orbital, where the solver chooses."""
    if problem.n_orbitals == 1:
        return _MOST_SITES
    return max((k for k in range(2, 8) if total_sites(problem, k) <= _TOTAL_SITES), default=2)


def choose_samples(problem: Problem, span: float, cost: Cost) -> int:
    """A power of two: it stratifies best, and rarely changes from one iteration to the next."""
    n = problem.n_orbitals
    affordable = cpu_seconds(problem, span) / cost.seconds
    if n > 1:
        wanted = _wanted_samples(problem)
        fewest = wanted if within_budget(problem, cost, wanted) else N_BLOCKS
        return max(fewest, 1 << int(math.log2(min(max(affordable, 1), 256))))
    enough = _enough_samples(span)
    affordable = min(max(affordable, enough / 2), 4 * enough)
    return N_BLOCKS << max(0, round(math.log2(affordable / N_BLOCKS)))


def within_budget(problem: Problem, cost: Cost, n_samples: int) -> bool:
    return (
        cost.seconds * n_samples <= 2 * cpu_seconds(problem, math.inf)
        and cost.memory <= MEMORY_BUDGET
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
