"""Evaluates a quantity, or its error, on every part of a run, and joins the parts."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cache

import numpy as np

from .._base.numerics import Array, single_threaded_blas
from .._base.warnings import AccuracyWarning, warn
from .._ensemble.average import Average
from .._problem.problem import Problem
from .._run.state import Part, Run
from .._sampling.plan import Plan
from .systematic import COMPARISONS, WIDER, remaining_share, with_other_fit

Quantity = Callable[[Problem, Plan, Average], Array]
"""Returns the axes [replica, orbital, ...], or [replica, orbital, orbital, ...] for a matrix; or
the same with flavors."""

ERROR_KINDS = ("statistical", "finite_size", "total")
_SHARPER = (1, 3, 10)
"""By how much an exact solution may be sharpened beyond its default; each costs that much more."""


def spread(replicas: Array) -> Array:
    """The jackknife's standard error. For complex values, that of the distance in the plane."""
    return np.asarray(np.sqrt(len(replicas) - 1) * np.std(replicas, axis=0))


class Estimator:
    def __init__(self, run: Run) -> None:
        self._run = run
        self.average = cache(Part.mean)
        self._sharpened = cache(self._sharpen)
        self._widen = 0.0
        self._on_real_axis = False

    def on_real_axis(self, *, smooth: bool) -> "Estimator":
        """One whose systematic error covers the fit of the bath; and that smooths the poles."""
        other = copy(self)
        other._widen, other._on_real_axis = float(smooth), True
        return other

    def near_real_axis(self, distance: float | None) -> "Estimator":
        """One whose exact solutions have converged at this distance from the real axis, or at their
        default one. That costs far more than the imaginary axis, so it waits for the first use."""
        parts = []
        for part in self._run.parts:
            if part.exact and not part.design.every_pole:
                default = part.design.plan.eta
                wanted = default if distance is None else min(distance, default)
                eta = next(
                    (default / k for k in _SHARPER if default / k <= wanted), default / _SHARPER[-1]
                )
                part = self._sharpened(part, eta)
                if wanted < eta and not part.design.every_pole:
                    warn(
                        "this exact solution has too many poles to place each one, and holds only "
                        f"from eta = {eta:.3g} on",
                        AccuracyWarning,
                    )
            parts.append(part)
        sharp = copy(self)
        sharp._run = replace(self._run, parts=parts)
        return sharp

    @staticmethod
    def _sharpen(part: Part, eta: float) -> Part:
        with single_threaded_blas():
            return part.solved_exactly(eta)

    def _value(self, part: Part, quantity: Quantity, role: str, widen: float = 1.0) -> Array:
        mean = self.average(part, role, False, widen * self._widen)
        return np.asarray(quantity(part.problem, part.given_plan(role), mean)[0])

    def _systematic(self, part: Part, quantity: Quantity, value: Array) -> Array:
        changes = [self._bias(part, quantity, role) for role in COMPARISONS]
        if self._widen:
            changes.append(self._value(part, quantity, "main", WIDER) - value)
        if self._on_real_axis:
            plan, mean = part.given_plan(), self.average(part, "main", False, self._widen)
            if other := with_other_fit(part.problem, plan, mean):
                changes.append(quantity(other[0], plan, other[1])[0] - value)
        return np.asarray(np.sqrt(np.zeros(value.shape) + sum(np.abs(x) ** 2 for x in changes)))

    def _noise(self, part: Part, quantity: Quantity, role: str) -> Array | float:
        if np.count_nonzero(part.ensembles[role].weight) < 2:
            return 0.0
        replicas = self.average(part, role, True, self._widen)
        return spread(quantity(part.problem, part.given_plan(role), replicas))

    def _bias(self, part: Part, quantity: Quantity, role: str) -> Array | float:
        """What the difference from a rougher ensemble says, as far as it is not their noise."""
        if role not in part.ensembles:
            return 0.0
        roles = COMPARISONS[role], role
        if not all(part.ensembles[each].weight.any() for each in roles):
            return np.nan
        change = np.abs(np.subtract(*(self._value(part, quantity, each) for each in roles)))
        # The twins are the same samples, so their noise cancels.
        if role == "smaller":
            noise = np.hypot(*(self._noise(part, quantity, each) for each in roles))
            change = change**3 / (change**2 + 2 * noise**2 + 1e-300)
        return np.asarray(remaining_share(role, part.design.plan) * change)

    def _on_part(self, part: Part, quantity: Quantity, kind: str | None) -> Array:
        if kind == "total":
            errors = [self._on_part(part, quantity, each) for each in ERROR_KINDS[:2]]
            return np.asarray(np.hypot(*errors))
        if kind == "statistical" and np.count_nonzero(part.ensembles["main"].weight) > 1:
            return np.asarray(self._noise(part, quantity, "main"))
        value = self._value(part, quantity, "main")
        if kind is None:
            return value
        if kind == "statistical":
            return np.full(value.shape, 0.0 if part.exact else np.nan)
        if part.exact:
            return np.full(value.shape, 0.0 if part.complete else np.nan)
        if kind in COMPARISONS:
            return np.asarray(np.zeros(value.shape) + self._bias(part, quantity, kind))
        return self._systematic(part, quantity, value)

    def __call__(
        self,
        quantity: Quantity,
        kind: str | None = None,
        *,
        matrix: bool = False,
        flavors: bool = False,
    ) -> Array:
        """The value if `kind` is None, else that kind of error, or the systematic one from the
        ensemble of that role alone. NaN marks an unknown error."""
        with single_threaded_blas():
            pieces = [self._on_part(part, quantity, kind) for part in self._run.parts]
        problem, rank = self._run.problem, 2 if matrix else 1
        n = problem.n_flavors if flavors else problem.n_orbitals
        joined = np.zeros((n,) * rank + pieces[0].shape[rank:], np.result_type(*pieces))
        for part, piece in zip(self._run.parts, pieces, strict=True):
            rows = problem.flavors_of(part.orbitals) if flavors else part.orbitals
            joined[np.ix_(*[rows] * rank)] = piece
        return joined
