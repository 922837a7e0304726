"""What follows from a result on request, over the given spin-orbitals. Plain arrays only."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from ..._base.checks import ROUNDING
from ..._base.numerics import SPINS, Array, adjoint, hermitian_part
from ..._problem.substitution import Substitution
from ..._results.response import checked_operator
from ..._results.result import Result
from .imaginary_time import PoleExpansion
from .operators import OneBodyOperator

INFINITY = np.array([1e100j])


def basis_of(rotation: dict[str, Array], n_modes: int) -> Array:
    """The `basis` of an impurity, from its `rotation`."""
    halves = [rotation[spin] for spin in SPINS]
    return np.hstack(halves) if len(halves[0]) == n_modes else np.asarray(block_diag(*halves))


@dataclass(frozen=True, eq=False)
class Solution:
    result: Result
    basis: Array
    """Real [spin-orbital of the layout, flavor of the result]."""

    @property
    def is_real(self) -> bool:
        return self.result._run.problem.is_real

    @property
    def keeps_halves(self) -> bool:
        """Whether the result's up spins are the first half of the layout."""
        n = self.basis.shape[1] // 2
        return len(self.basis) == 2 * n and not self.basis[:n, n:].any()

    def matrices(self, method: str, *points: Array, **keywords: Any) -> Array:
        """A function of the result, as [..., spin-orbital, spin-orbital]."""
        values = getattr(self.result._by_flavor(), method)(*points, matrix=True, **keywords)
        return self._restored(np.moveaxis(values, (0, 1), (-2, -1)))

    def _restored(self, matrices: Array) -> Array:
        return np.asarray(self.basis @ matrices @ self.basis.T)

    def hybridization(self, z: Array) -> Array:
        delta = self.result._run.problem.hybridization
        return self._restored(delta(z) - hermitian_part(delta(INFINITY)))

    def joined_by_bath(self) -> list[list[int]]:
        """The pairs of spin-orbitals between which Δ has an element."""
        z = self.result._run.problem.scale * np.array([0.1j, 0.3 + 1j])
        sizes = np.abs(self.hybridization(z)).max(axis=0)
        return list(np.argwhere(np.triu(sizes, 1) > ROUNDING * sizes.max()).tolist())

    def dynamic_sigma(self, signed: Array) -> Array:
        """Σ(iωₙ) − Σ(∞), for frequencies of either sign."""
        sigma = self.matrices("sigma", 1j * np.abs(signed)) - self.matrices("sigma_moments")[0]
        return np.where((signed < 0)[:, None, None], adjoint(sigma), sigma)

    def green_in_time(self, tau: Array) -> Array:
        return PoleExpansion(lambda z: self.matrices("green", z), self.result.beta).in_time(tau)

    def hartree_variance(self) -> Array:
        """What the tail of the averaged Σ lacks of ⟨{q, q†}⟩ − Σ_H², with q = [d, H_int]."""
        by_flavor = self.result._by_flavor()
        variance = by_flavor._evaluate(lambda _, __, mean: mean.hartree_variance, None, True, None)
        return self._restored(variance)

    @cached_property
    def average_order(self) -> float:
        """Of the expansion in Δ: −β ⟨H_hyb⟩ / 2, where ⟨H_hyb⟩ = 2T Σₙ tr Δ(iωₙ) G(iωₙ)."""
        beta = self.result.beta
        if beta == math.inf:
            return math.nan

        def product(z: Array) -> Array:
            trace = np.einsum("zab,zba->z", self.hybridization(z), self.matrices("green", z))
            return np.asarray(trace[:, None, None])

        return float(-beta * PoleExpansion(product, beta).in_time(np.zeros(1)).real.item())

    def without_drawing(self) -> "Solution":
        return replace(self, result=self.result._without_drawing())

    def shared_by(self, comm: Any, n_threads: int | None) -> "Solution":
        """Every rank must make the same calls on it. What they find is kept in this one too."""
        return replace(self, result=self.result._shared_by(comm, n_threads))

    def _density_of_flavors(self) -> Any:
        if self.result._run.problem.interaction.any():
            return sparse.csr_matrix(self.result._density_matrix())
        # Free particles fill their natural orbitals independently.
        fillings, natural = np.linalg.eigh(self.result._by_flavor().occupations(matrix=True).T)
        chances = reduce(np.kron, np.c_[1 - fillings, fillings][::-1])
        return Substitution.of(natural).old_density(sparse.diags(chances))

    def measure_density_matrix(self) -> None:
        """Where there is none, the error waits until it is read, so that the solve is not lost."""
        with suppress(ValueError):
            self._density_of_flavors()

    def density_matrix(self, order: list[int]) -> Any:
        """Sparse, over the Fock states whose bit k is the spin-orbital order[k]."""
        dummies = np.eye(self.basis.shape[1])[~self.basis.any(axis=0)]
        change = Substitution.of(np.r_[self.basis[order], dummies])
        whole, size = change.old_density(self._density_of_flavors()).tocsr(), 1 << len(order)
        return sum(whole[k : k + size, k : k + size] for k in range(0, whole.shape[0], size))

    def _interacting_pairs(self) -> Array:
        """[flavor, flavor]: whether both belong to one part of the run that has an interaction."""
        run = self.result._run
        pairs = np.zeros(run.problem.levels.shape, bool)
        for part in run.parts:
            flavors = run.problem.flavors_of(part.orbitals)
            pairs[np.ix_(flavors, flavors)] = part.problem.interaction.any()
        return pairs

    def require_unfolded(self, operator: OneBodyOperator) -> None:
        matrix = self.basis.T @ operator.matrix @ self.basis * self._interacting_pairs()
        checked_operator(self.result._run, matrix, hermitian=False)

    def correlator(self, tau: Array, first: OneBodyOperator, second: OneBodyOperator) -> Array:
        """⟨first(τ) second(0)⟩, for times that are symmetric about β / 2."""
        occupations, pairs = self.matrices("occupations"), self._interacting_pairs()

        def mean(matrix: Array) -> Any:
            return np.sum(matrix * occupations)

        total = (mean(first.matrix) + first.constant) * (mean(second.matrix) + second.constant)
        total = np.full(len(tau), total, complex)
        a, b = (self.basis.T @ operator.matrix @ self.basis for operator in (first, second))
        if (a * pairs).any() and (b * pairs).any():
            total += self.result._correlator_tau(tau, a * pairs, b * pairs)
            total -= mean(self._restored(a * pairs)) * mean(self._restored(b * pairs))
        a, b = self._restored(a * ~pairs), self._restored(b * ~pairs)
        if a.any() and b.any():
            # Free particles, and those of independent parts, obey Wick's theorem.
            green = self.green_in_time(tau)
            total += np.einsum("tab,tba->t", a @ green, b @ green[::-1])
        return total
