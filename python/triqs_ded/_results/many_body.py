"""What a result finds by a second pass over its samples, on first use."""

from functools import partial
from typing import Any, TypeVar

import numpy as np

from .._base.checks import choice, finite_array, non_negative_number, real_array
from .._base.numerics import Array, adjoint
from .._base.warnings import InputWarning, warn
from .._ensemble.team import Team
from .._run.controls import Controls
from .._run.measuring import Measurer
from .._run.state import Run
from .atomic_states import AtomicStates, atomic_states
from .density_matrix import density_matrix
from .energy import mean_density
from .estimates import ERROR_KINDS
from .joint import JointQuantity, Replicas, error_kind, estimate
from .response import Response, checked_operator
from .systematic import WIDTHS
from .values import Values

Self = TypeVar("Self", bound="ManyBodyValues")


class ManyBodyValues(Values):
    """The second pass runs in this process alone, so one MPI rank may ask without the others."""

    _guessed_spins = False
    """Whether an interface has chosen which spin-orbitals count as up."""

    def susceptibility(self, z: Any, operator: Any = "spin", *, error: str | None = None) -> Any:
        """χ(z) for z = 0 or Im z > 0, where χ(iν) = ∫ dτ exp(iντ) ⟨δO(τ) δO(0)⟩.

        `operator` is "spin" for O = (N↑ − N↓) / 2, "charge" for N, or the Hermitian matrix of
        Σ O[a,b] d†_a d_b, over the orbitals or over spin-orbitals with all up spins first.
        χ(0) is the isothermal response. It includes the Curie term, which is infinite at T = 0.
        The values are real if all z lie on the imaginary axis.
        """
        points = finite_array("z", z).astype(complex)
        if np.any((points.imag <= 0) & (points != 0)):
            raise ValueError(
                "z must be 0 or have Im z > 0. Pass 1j * nu for Matsubara frequencies; for real "
                "ones call susceptibility_real_axis"
            )
        matrix = self._observable(operator)
        run = self._set_for(points[points != 0])
        response = Response(run, self._measurer, self._run)
        quantity = partial(response.susceptibility, points.ravel(), matrix)
        values = _on_points(run, quantity, points, error)
        return values if points.real.any() else values.real

    def susceptibility_real_axis(
        self,
        w: Any,
        operator: Any = "spin",
        *,
        error: str | None = None,
        broadening: float | None = None,
        eta: float | None = None,
    ) -> Any:
        """The retarded χ(ω), with Im χ ≥ 0 for ω > 0. See `susceptibility`."""
        points = real_array("w", w)
        spread = None if broadening is None else non_negative_number("broadening", broadening)
        offset = None if eta is None else non_negative_number("eta", eta)
        matrix = self._observable(operator)
        run = self._rough()
        response = Response(run, self._measurer, self._run)
        quantity = partial(response.on_real_axis, points.ravel(), matrix, spread, offset)
        found = _on_points(run, quantity, points, error)
        if error in (None, "statistical"):
            return found
        value, *others = (
            _on_points(run, partial(quantity, widen=x), points, None) for x in (1.0, *WIDTHS)
        )
        return np.sqrt(found**2 + sum(np.abs(other - value) ** 2 for other in others))

    def atomic_states(self, *, error: str = "statistical") -> AtomicStates:
        """A table of the multiplets of the isolated atom, with their probabilities and that kind
        of error. It leaves out orbitals without interaction that were folded into the bath."""
        return atomic_states(self._run, self._measurer, choice("error", error, ERROR_KINDS))

    def _observable(self, operator: Any) -> Array:
        if self._guessed_spins and isinstance(operator, str) and operator == "spin":
            warn(
                "the block names do not tell the spins, so 'spin' takes the columns of the "
                "solver's rotation['up'] as up, which need not be the physical spin; with "
                "B = np.hstack([rotation['up'], rotation['down']]), pass the matrix B.T @ Sz @ B",
                InputWarning,
            )
        return checked_operator(self._run, operator, hermitian=True)

    def _density_matrix(self, error: str | None = None) -> Array:
        """ρ over the Fock states of the given flavors (see `_problem/fock.py`): ⟨O⟩ = Tr ρ O."""
        return density_matrix(self._run, self._measurer, error_kind(error))

    def _correlator_tau(self, tau: Any, first: Any, second: Any, error: str | None = None) -> Any:
        """⟨A(τ) B(0)⟩ for 0 ≤ τ ≤ β, where A and B are any one-body matrices."""
        times = real_array("tau", tau)
        if np.any((times < 0) | (times > self.beta * (1 + 1e-12))):
            raise ValueError(f"tau must lie between 0 and beta = {self.beta:g}")
        a, b = (checked_operator(self._run, x, hermitian=False) for x in (first, second))
        response = Response(self._run, self._measurer)

        def quantity(replicas: Replicas) -> Array:
            means = np.zeros((2, 1))
            for part in self._run.parts:
                own = np.ix_(*[self._run.problem.flavors_of(part.orbitals)] * 2)
                density = mean_density(part, replicas, self._estimator.average)
                means = means + np.einsum("kab,rab->kr", [a[own], b[own]], density)
            connected = response.connected_correlator(times.ravel(), a, b, replicas)
            return np.asarray(connected + means.prod(axis=0)[:, None])

        values = _on_points(self._run, quantity, times, error)
        real = self._run.problem.is_real and np.isrealobj(a) and np.isrealobj(b)
        return values.real if real or np.array_equal(a, adjoint(b)) else values

    def _shared_by(self: Self, comm: Any, n_threads: int | None = None) -> Self:
        """The same result, whose second passes all ranks of `comm` share. Every rank must then
        make the same calls on it. What they find is kept in this result too."""
        view = object.__new__(type(self))
        vars(view).update(vars(self))
        view._measurer = Measurer(self._run, Controls(team=Team(comm, n_threads), progress=False))
        return view


def _on_points(run: Run, quantity: JointQuantity, points: Array, error: str | None) -> Any:
    return estimate(run, quantity, error_kind(error)).reshape(points.shape)[()]
