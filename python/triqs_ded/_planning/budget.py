"""Chooses the number of sites and of samples, and refuses what cannot fit."""

import math
from collections.abc import Callable

from .. import _core
from .._base.numerics import smooth_step
from .._sampling.points import N_BLOCKS
from .cost import Cost

MOST_SITES = 9
_MEMORY_BUDGET = 1.5e9
"""For each thread, where the solver chooses the size."""


def cpu_seconds(n_orbitals: int, span: float) -> float:
    """The work that a default run may take. `span` is the range of the bath in e-folds of energy:
    a cold metal has more scales to resolve than a warm one or an insulator."""
    if n_orbitals == 1:
        return 7 + 24 * smooth_step(span, 3.0, 4.5)
    return 60.0 if n_orbitals == 2 else 600.0


def enough_samples(n_orbitals: int, cost: Cost) -> float:
    """A thermal sample has more poles than a ground state, so fewer give a smooth spectrum."""
    return float((800 if n_orbitals == 1 else 400) / cost.states ** (1 / 3))


def choose_sites(n_orbitals: int, span: float, cost_of: Callable[[int], Cost]) -> int:
    """The most sites that leave time for enough samples, but no fewer than the span needs."""
    n_sites = int(min(8, max(4, 2.5 + span))) if n_orbitals == 1 else 2
    while n_sites < MOST_SITES:
        cost = cost_of(n_sites + 1)
        seconds = cost.seconds * enough_samples(n_orbitals, cost)
        if seconds > cpu_seconds(n_orbitals, span) or cost.memory > _MEMORY_BUDGET:
            break
        n_sites += 1
    return n_sites


def choose_samples(n_orbitals: int, span: float, cost: Cost) -> int:
    """In coarse steps, so that the count rarely changes from one DMFT iteration to the next."""
    enough = enough_samples(n_orbitals, cost)
    affordable = min(max(cpu_seconds(n_orbitals, span) / cost.seconds, enough / 2), 4 * enough)
    return N_BLOCKS * max(1, round(2 ** (round(2 * math.log2(affordable / N_BLOCKS)) / 2)))


def within_budget(n_orbitals: int, cost: Cost, n_samples: int) -> bool:
    return (
        cost.seconds * n_samples <= 2 * cpu_seconds(n_orbitals, math.inf)
        and cost.memory <= _MEMORY_BUDGET
    )


def refusal(
    n_orbitals: int,
    n_sites: int,
    cost_of: Callable[[int], Cost],
    fits: Callable[[Cost], bool],
    reason: str,
) -> str:
    cost = cost_of(n_sites)
    message = (
        f"n_sites={n_sites} with {n_orbitals} coupled orbital(s) needs about "
        f"{cost.memory / 1e9:.3g} GB of memory for each thread"
    )
    if cost.seconds < math.inf:
        message += f" and {cost.seconds:.3g} s for each sample, {reason}"
    else:
        message += (
            f", and exceeds the limit of {_core.max_product_sites} sites and {7} orbitals"
        )
    smaller = next(
        (n for n in range(min(n_sites - 1, _core.max_product_sites), 0, -1) if fits(cost_of(n))), None
    )
    if smaller is None:
        return f"{message}; fewer orbitals or a lower temperature would fit"
    if smaller == 1:
        return (
            f"{message}; n_sites=1 (the Hubbard-I approximation, without a bath) would fit, "
            "as would fewer orbitals"
        )
    return f"{message}; n_sites={smaller} would fit"
