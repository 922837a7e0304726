"""Paramagnetic DMFT for the Hubbard model on the Bethe lattice: Δ = (D / 2)² G.

The loop closes on the imaginary axis, at T = 0 too, so that no broadening enters it.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base.numerics import Array
from .._ensemble.team import Team
from .._problem.baths import MatsubaraBath, Semicircle
from .._problem.baths.density_fit import representative_rows
from .._results.result import Result
from .._results.solve import solve
from .._run.search import sizes_of

STARTS = ("metal", "insulator")
_SETTLED = 0.02
"""Below this change a set of samples keeps its size: a jump in it would undo the convergence."""


def _frequencies(beta: float, half_bandwidth: float, highest: float) -> Array:
    if beta == math.inf:
        return np.geomspace(1e-3 * half_bandwidth, highest, 50)
    count = max(64, int(min(highest * beta / (2 * np.pi), 1e15)))
    return np.asarray((2 * representative_rows(count, 50, 50) + 1) * np.pi / beta)


def _lattice_green(result: Result, z: Array, half_bandwidth: float) -> Array:
    """Unlike the impurity's G, which it equals in the end, this does not make a metal oscillate."""
    problem = result._run.problem
    if problem.n_orbitals > 1:
        raise ValueError("the loop has one orbital; start it from a result with one")
    sigma = result.sigma(z).ravel()
    return Semicircle(half_bandwidth, 1.0)(z - np.trace(problem.levels) / 2 - sigma)


def bethe_loop(
    U: float,
    *,
    mu: float | None = None,
    beta: float = math.inf,
    half_bandwidth: float = 1.0,
    start: str | Result = "metal",
    mixing: float = 1.0,
    tolerance: float = 1e-3,
    max_iterations: int = 50,
    solver_tolerance: float | None = None,
    **keywords: Any,
) -> Iterator[tuple[Result, float]]:
    """Yields each iteration's result and its change, max D |G(iω) − Δ(iω) / t²|.

    It ends once the change is below `tolerance`, or after `max_iterations`. `mu` is U / 2 by
    default. `start` is "metal", "insulator" or an earlier result; from one of the same loop, it
    goes on as if it had not stopped. `solver_tolerance` and the `keywords` are for `solve`.
    """
    mu = U / 2 if mu is None else mu
    keywords["tolerance"] = solver_tolerance
    team = Team(keywords.get("comm"))
    wn = _frequencies(beta, half_bandwidth, 20 * (half_bandwidth + abs(U) + abs(mu)))
    z = 1j * wn

    def advance(result: Result) -> tuple[Array, float]:
        new = _lattice_green(result, z, half_bandwidth)
        bath = result._run.problem.baths[0].bath
        if not (isinstance(bath, MatsubaraBath) and np.array_equal(bath.wn, wn)):
            return new, math.inf
        old = bath.delta / (half_bandwidth / 2) ** 2
        return old + mixing * (new - old), half_bandwidth * float(np.abs(new - old).max())

    def step(result: Result) -> tuple[Array, float, dict[str, Any]]:
        green, change = team.from_root(lambda: advance(result))
        if result._run.careful:
            return green, change, {"_last_sizes": sizes_of(result._run)}
        if change < _SETTLED and result.sampling != "exact":
            return green, change, {"n_sites": result.n_sites, "n_samples": result.n_samples}
        return green, change, {}

    size: dict[str, Any] = {}
    if isinstance(start, Result):
        green, _, size = step(start)
    elif start == "metal":
        green = Semicircle(half_bandwidth, 1.0)(z)
    elif start == "insulator":
        green = (1 / (z + mu) + 1 / (z + mu - U)) / 2
    else:
        raise ValueError(f"start={start!r}; give 'metal', 'insulator' or a result")

    for _ in range(max_iterations):
        # At half filling, rounding errors must not break the particle-hole symmetry.
        delta = (half_bandwidth / 2) ** 2 * (1j * green.imag if 2 * mu == U else green)
        result = solve(MatsubaraBath(wn, delta), -mu, U, beta=beta, **(size | keywords))
        green, change, size = step(result)
        yield result, change
        if change < tolerance:
            return
