"""Susceptibilities and correlators of one-body operators, summed over the parts of a run."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.checks import ROUNDING, choice, finite_array
from .._base.numerics import Array, adjoint, hermitian_part, real_if_exact, submatrix
from .._base.warnings import AccuracyWarning, InputWarning, warn
from .._ensemble.anchoring import enveloped, frequencies_of
from .._run.measuring import Measurer, kept_orbitals
from .._run.state import Part, Run
from .._sampling.plan import Plan
from .density_matrix import explicit_orbitals
from .estimates import sharpened_eta
from .fluctuations import Lines, lines_of
from .joint import Replicas
from .line_shape import LEAST_BROADENING, continued, finest_resolved, smoothed, sums_of, tilted
from .systematic import careful_changes

_NAMED = {"spin": (0.5, -0.5), "charge": (1.0, 1.0)}
_OF_THE_STATIC = 2e-3
"""No χ(iν) is asked for more closely than this share of χ(0): a line shape resolves no more."""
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

    def __init__(self, run: Run, measurer: Measurer, careful: Run | None = None) -> None:
        """Samples are tilted onto the `careful` run, if it is one."""
        self._run, self._measurer = run, measurer
        self._careful = careful or run

    def _lines_of(
        self, part: Part, operators: list[Array], replicas: Replicas, distance: float = np.inf
    ) -> list[Lines]:
        """The operators are over the part's own flavors."""
        plan = part.design.plan
        wanted = [each for x in operators for each in (x, adjoint(x))]
        # Finding the states costs more than a spectrum, and who wants one often wants both.
        named = [_named(name, len(wanted[0]) // 2) for name in _NAMED]
        if any(np.array_equal(x, y) for x in wanted for y in named):
            wanted += named
        eta = _converged_from(plan, distance)
        found = self._measurer.spectra(part, replicas.role_in(part), wanted, eta)
        pairs = [found[2 * k : 2 * k + 2] for k in range(len(operators))]
        if (holds_from := max(sums.eta for sums, _ in pairs)) > distance:
            warn(
                "this exact solution has too many poles to place each one, and holds only "
                f"from eta = {holds_from:.3g} on",
                AccuracyWarning,
            )
        beta = self._run.problem.beta
        lines = [continued(lines_of(x, y, replicas, plan, beta), plan) for x, y in pairs]
        if plan.exact or plan.constraint:
            return lines
        finest = finest_resolved(part.frame.solved, plan)
        return [replace(each, lowest=min(each.lowest, finest)) for each in lines]

    def _acting(self, operators: list[Array]) -> Iterator[tuple[Part, dict[int, Array]]]:
        """Each part, with those of the operators that act on it."""
        for part in self._run.parts:
            own = (real_if_exact(submatrix(x, _flavors(self._run, part))) for x in operators)
            if acting := {k: x for k, x in enumerate(own) if x.any()}:
                yield part, acting

    def _shown(
        self, part: Part, operator: Array, replicas: Replicas, distance: float, widen: float
    ) -> Lines:
        def mean(of: Part, role: str) -> Lines:
            return self._lines_of(of, [operator], Replicas(role))[0]

        found = lines = self._lines_of(part, [operator], replicas, distance)[0]
        if widen:
            means = mean(part, "main"), mean(part, part.role_to_compare)
            lines = smoothed(found, *means, part.design.plan, widen)
        if careful := self._careful.anchor_of(part):
            nu = 2 * frequencies_of(careful.design.plan)
            changes = careful_changes(careful, lambda role: sums_of(mean(careful, role), nu)[0])
            errors = np.linalg.norm(changes, axis=0)
            sums = sums_of(mean(careful, "main"), nu)
            errors[2:] = np.hypot(enveloped(errors[2:]), _OF_THE_STATIC * sums[0, 1])
            return tilted(lines, nu, sums, errors)
        none = np.empty(0)
        return tilted(lines, none, sums_of(found, none), np.zeros(2)) if widen else lines

    def susceptibility(self, z: Array, operator: Array, replicas: Replicas) -> Array:
        height = z.imag[z.imag < np.abs(z.real) / 4].min(initial=np.inf)
        total = np.zeros((1, len(z)), complex)
        for part, own in self._acting([operator]):
            lines = self._shown(part, own[0], replicas, height, widen=0.0)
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
        widen: float = 1.0,
    ) -> Array:
        """`widen` multiplies the widths of the default line shape."""
        total = np.zeros((1, len(w)), complex)
        for part, own in self._acting([operator]):
            plan = part.design.plan
            distance = plan.eta if eta is None else eta
            smooth = broadening is None and not plan.exact
            lines = self._shown(part, own[0], replicas, distance, widen * smooth)
            width = LEAST_BROADENING if smooth else broadening
            z = w + 1j * max(distance, 0 if width else 1e-12 * plan.highest)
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
        for part, own in self._acting(operators):
            for k, lines in zip(
                own, self._lines_of(part, list(own.values()), replicas), strict=True
            ):
                total = total + factors[k] * lines.in_time(tau)
        return total
