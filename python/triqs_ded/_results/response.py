"""Susceptibilities and correlators of one-body operators, summed over the parts of a run."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._base.checks import ROUNDING, choice, finite_array
from .._base.numerics import Array, adjoint, hermitian_part, real_if_exact, submatrix
from .._base.warnings import AccuracyWarning, InputWarning, warn
from .._run.measuring import Measurer, kept_orbitals
from .._run.state import Part, Run
from .._sampling.plan import Plan
from .density_matrix import explicit_orbitals
from .estimates import sharpened_eta
from .fluctuations import Lines, lines_of
from .joint import Replicas
from .line_shape import LEAST_BROADENING, continued, smoothed

_NAMED = {"spin": (0.5, -0.5), "charge": (1.0, 1.0)}
_LEAST_CURIE = {"exact": 1e-12, "sampled": 1e-4}
"""Below this share of the operator's square, an elastic weight is an error of the states."""


def _flavors(run: Run, part: Part) -> list[int]:
    return run.problem.flavors_of([part.orbitals[a] for a in kept_orbitals(part)])


def _named(name: str, n_orbitals: int) -> Array:
    return np.diag(np.repeat(_NAMED[name], n_orbitals))


def checked_operator(run: Run, given: Any, *, hermitian: bool) -> Array:
    """The matrix over the flavors of a name, or of a matrix over orbitals or flavors."""
    n, explicit = run.problem.n_orbitals, explicit_orbitals(run)
    folded = sorted({*range(n)} - {*explicit})
    if isinstance(given, str):
        matrix = _named(choice("operator", given, _NAMED), n)
        if folded:
            warn(
                f"the orbitals {folded} have no interaction and were folded into the bath, so "
                f"{given!r} counts only the orbitals {explicit}",
                InputWarning,
            )
        return np.asarray(matrix * np.tile(np.isin(range(n), explicit), 2))
    matrix = finite_array("operator", given)
    matrix = np.kron(np.eye(2), matrix) if matrix.shape == (n, n) else matrix
    if matrix.shape != (2 * n, 2 * n):
        raise ValueError(
            f"the operator has the shape {matrix.shape}; give 'spin', 'charge', or a matrix of the "
            f"shape {(n, n)} over the orbitals or {(2 * n, 2 * n)} over the spin-orbitals"
        )
    noise = ROUNDING * np.abs(matrix).max()
    if hermitian and (asymmetry := np.abs(matrix - adjoint(matrix)).max()) > noise:
        raise ValueError(
            f"the operator is not Hermitian: O[a,b] and O[b,a]* differ by {asymmetry:.3g}"
        )
    outside = np.abs(matrix) > noise
    if outside[own := run.problem.flavors_of(folded)].any() or outside[:, own].any():
        raise ValueError(
            f"the operator acts on the orbitals {folded}, which have no interaction and were "
            f"folded into the bath; give one on the orbitals {explicit} alone"
        )
    for part in run.parts:
        outside[np.ix_(*[_flavors(run, part)] * 2)] = False
    if outside.any():
        a, b = np.argwhere(outside)[0] % n
        raise ValueError(
            f"the operator joins the orbitals {a} and {b}, which nothing couples and which were "
            "solved apart; their susceptibility is the product of their Green's functions"
        )
    return hermitian_part(matrix) if hermitian else matrix


def _converged_from(plan: Plan, distance: float) -> float:
    """The distance from the real axis at which a second pass must converge."""
    if not plan.exact or distance == np.inf:
        return np.inf
    return sharpened_eta(plan, distance)


class Response:
    """Its methods return [replica, point], for flat arrays of points."""

    def __init__(self, run: Run, measurer: Measurer) -> None:
        self._run, self._measurer = run, measurer

    def _lines(
        self, operators: list[Array], replicas: Replicas, distance: Callable[[Plan], float]
    ) -> Iterator[tuple[int, Part, Lines]]:
        """For each operator and each part that it acts on."""
        for part in self._run.parts:
            plan, flavors = part.design.plan, _flavors(self._run, part)
            own = {k: real_if_exact(submatrix(x, flavors)) for k, x in enumerate(operators)}
            wanted = [each for x in own.values() if x.any() for each in (x, adjoint(x))]
            # Finding the states costs more than a spectrum, and who wants one often wants both.
            named = [_named(name, len(flavors) // 2) for name in _NAMED]
            if any(np.array_equal(x, y) for x in wanted for y in named):
                wanted += named
            eta = _converged_from(plan, distance(plan))
            found = iter(self._measurer.spectra(part, replicas.role_in(part), wanted, eta))
            for k in (k for k, x in own.items() if x.any()):
                sums, of_adjoint = next(found), next(found)
                if sums.eta > distance(plan):
                    warn(
                        "this exact solution has too many poles to place each one, and holds only "
                        f"from eta = {sums.eta:.3g} on",
                        AccuracyWarning,
                    )
                lines = lines_of(sums, of_adjoint, replicas, plan, self._run.problem.beta)
                yield k, part, continued(lines, plan)

    def susceptibility(self, z: Array, operator: Array, replicas: Replicas) -> Array:
        height = z.imag[z.imag < np.abs(z.real) / 4].min(initial=np.inf)
        total = np.zeros((1, len(z)), complex)
        for _, part, lines in self._lines([operator], replicas, lambda _: height):
            least = _LEAST_CURIE["exact" if part.exact else "sampled"] * np.abs(operator).max() ** 2
            total = total + lines.susceptibility(z, least)
        return total

    def on_real_axis(
        self,
        w: Array,
        operator: Array,
        broadening: float | None,
        eta: float | None,
        replicas: Replicas,
    ) -> Array:
        def distance(plan: Plan) -> float:
            return plan.eta if eta is None else eta

        total = np.zeros((1, len(w)), complex)
        for _, part, lines in self._lines([operator], replicas, distance):
            plan, width = part.design.plan, broadening
            if width is None and not plan.exact:
                lines, width = smoothed(lines, plan, part.frame.kept), LEAST_BROADENING
            z = w + 1j * max(distance(plan), 0 if width else 1e-12 * plan.highest)
            total = total + (lines.broadened(z, width) if width else lines.susceptibility(z, 0))
        return total

    def connected_correlator(
        self, tau: Array, first: Array, second: Array, replicas: Replicas
    ) -> Array:
        """⟨δA(τ) δB(0)⟩, from the correlators of A† + iᵏ B with their own adjoints."""
        if np.array_equal(adjoint(first), second):
            operators, factors = [second], np.ones(1)
        else:
            # Operators of unlike size would lose the smaller one in the difference.
            sizes = [np.abs(x).max() or 1.0 for x in (first, second)]
            turns = np.array([1, -1, 1j, -1j])
            operators = [adjoint(first) / sizes[0] + turn * second / sizes[1] for turn in turns]
            factors = turns.conj() * np.prod(sizes) / 4
        total = np.zeros((1, len(tau)))
        for k, _, lines in self._lines(operators, replicas, lambda _: np.inf):
            total = total + factors[k] * lines.in_time(tau)
        return total
