"""Finds the symmetries of a problem, which save work and which the result then keeps exactly."""

import itertools
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .._base.checks import ROUNDING
from .._base.numerics import Array, adjoint, connected_sets, diagonal, hermitian_part
from .channels import Channels, channel_permutations, find_channels, generic_matrix
from .interaction import hartree_fock, transformed
from .phases import Terms, find_phases
from .problem import Problem

_MOST_PERMUTED = 5
"""With more orbitals, their permutations are too many to try."""


def nearly_equal(problem: Problem) -> float:
    """Sampling treats orbitals that differ by less than this energy as equal. It lies above the
    rounding of a Wannier file, and far below the error of an ensemble. A huge U or a distant level
    must not hide a small crystal field, so the bath and the temperature bound it."""
    size = min(np.abs(problem.levels).max(), 20 * problem.bath_scale) + problem.bath_scale
    thermal = 1e-2 / problem.beta or np.inf
    return float(min(1e-5 * size, thermal))


@dataclass(frozen=True, eq=False)
class Symmetry:
    """Each kind is sought when it is first needed."""

    problem: Problem
    tolerant: bool = field(kw_only=True)
    """Whether orbitals that are nearly equal count as equal. Spins never do: a weak field is given
    on purpose."""
    plain: bool = field(default=False, kw_only=True)
    """Whether to use only what the first sampling rule knew, which old files were averaged with."""

    def at(self, beta: float) -> "Symmetry":
        """The same symmetries, for the problem at another temperature."""
        other = replace(self, problem=replace(self.problem, beta=beta))
        for name in ("equal_spins", "particle_hole", "operations", "channels", "time_reversal"):
            vars(other)[name] = getattr(self, name)
        return other

    @cached_property
    def _frequencies(self) -> Array:
        return np.asarray(self.problem.scale * np.geomspace(1e-8, 10, 37))

    @cached_property
    def terms(self) -> Terms:
        # A constant in Δ is part of the levels.
        h = self.problem.levels + self.problem.hybridization(1j * self._frequencies)
        return Terms(np.r_[hermitian_part(h), hermitian_part(1j * h)], self.problem.interaction)

    @cached_property
    def rounding(self) -> Terms:
        # A huge U must not hide a small field.
        problem = self.problem
        size = np.abs(problem.levels).max() + problem.bath_scale + 1e-5 * problem.scale
        own = np.tile(np.hypot(*np.split(np.abs(self.terms.one_body), 2)), (2, 1, 1))
        return Terms(
            10 * ROUNDING * (size + own), 10 * ROUNDING * (size + np.abs(problem.interaction))
        )

    @cached_property
    def _tolerance(self) -> Terms:
        if not self.tolerant:
            return self.rounding
        one_body, interaction = (np.maximum(x, nearly_equal(self.problem)) for x in self.rounding)
        # Below the temperature, the fits of nearly equal tables may drift apart.
        one_body[np.tile(self._frequencies < self.problem.first_matsubara, 2)] = np.inf
        return Terms(one_body, interaction)

    @cached_property
    def equal_spins(self) -> bool:
        exchanged = np.roll(np.arange(self.problem.n_flavors), self.problem.n_orbitals)
        return self.terms.moved(exchanged).close_to(self.terms, self.rounding)

    @cached_property
    def half_filled(self) -> Array:
        """The Hartree term at half filling."""
        return hartree_fock(self.problem.interaction, np.eye(self.problem.n_flavors) / 2)

    @cached_property
    def particle_hole(self) -> bool:
        half = len(self._frequencies)
        shifts = np.abs(self.terms.one_body[:half] + self.half_filled)
        return bool(np.all(shifts <= self.rounding.one_body[:half]))

    @cached_property
    def operations(self) -> list[Array]:
        """Permutations of the orbitals, with or without an exchange of the spins, that leave the
        problem unchanged together with some phases. Each is a unitary matrix over the flavors."""
        n, found = self.problem.n_orbitals, {}
        orders = itertools.permutations(range(n)) if n <= _MOST_PERMUTED else [range(n)]
        flips = (False, True) if self.equal_spins or not self.plain else (False,)
        for orbitals, flip in itertools.product(orders, flips):
            order = np.roll(self.problem.flavors_of(orbitals), n * flip)
            tolerance = self.rounding if flip and not self.equal_spins else self._tolerance
            phases = find_phases(self.terms.moved(order), self.terms, tolerance)
            if phases is not None:
                found[tuple(order)] = np.eye(2 * n)[:, order] * phases
        # Orbitals can be nearly equal in pairs, and yet not all together.
        if self.tolerant and any(tuple(a[k] for k in b) not in found for a in found for b in found):
            return Symmetry(self.problem, tolerant=False).operations
        return list(found.values())

    def generic(self, seed: int = 0) -> Array:
        """A matrix with the symmetries of G, and no others."""
        n, one_body = self.problem.n_flavors, self.terms.one_body
        rows, own = diagonal(one_body).T, []
        for a, b in itertools.combinations(range(n), 2):
            across = (a < n // 2) != (b < n // 2) and not self.equal_spins
            tolerance = (self.rounding if across else self._tolerance).one_body[:, a, a]
            own += [(a, b)] if np.all(np.abs(rows[a] - rows[b]) <= tolerance) else []
        # Flavors with the same level and bath get the same arbitrary number.
        numbers = np.zeros(n)
        for k, members in enumerate(connected_sets(n, own)):
            numbers[members] = np.sqrt(k + 2)
        if not self.problem.links:
            return generic_matrix(np.diag(numbers)[None], self.problem.interaction, seed)
        sizes = np.abs(one_body).max(axis=(1, 2), keepdims=True) + self.problem.scale
        used = np.isfinite(self._tolerance.one_body[:, 0, 0])
        return generic_matrix((one_body / sizes)[used], self.problem.interaction, seed)

    @cached_property
    def channels(self) -> Channels:
        if self.problem.is_real:
            return find_channels(self.generic().real)
        return find_channels(self.generic(), self.generic(1))

    @cached_property
    def permutations(self) -> list[list[int]]:
        """The operations that the core can use."""
        return channel_permutations(self.operations, self.channels)

    @cached_property
    def time_reversal(self) -> Array | None:
        """A unitary T, in whatever basis, such that G = T Gᵀ T†; None if there is none, or if the
        problem is real and so has G = Gᵀ."""
        if self.problem.is_real:
            return None
        unit = np.eye(self.problem.n_flavors)
        generics = [self.generic(seed) for seed in range(3)]
        conditions = np.vstack([np.kron(x, unit) - np.kron(unit, x) for x in generics])
        _, singular, directions = np.linalg.svd(conditions, full_matrices=False)
        solutions = directions[singular < 100 * ROUNDING].conj()
        mixture = np.random.default_rng(0).normal(size=len(solutions)) @ solutions
        left, _, right = np.linalg.svd(mixture.reshape(unit.shape))
        matrix = left @ right
        image = Terms(
            adjoint(matrix) @ self.terms.one_body @ matrix,
            transformed(self.terms.interaction, matrix),
        )
        loose = Terms(*(10 * x.max(axis=(-2, -1), keepdims=True) for x in self.rounding))
        holds = image.close_to(self.terms.moved(np.arange(len(unit)), conjugate=True), loose)
        return np.asarray(matrix) if holds else None
