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
from .shaping import Shape, Shaping
from .systematic import (
    COMPARISONS,
    WIDTHS,
    bias_from,
    careful_error,
    is_calibrated,
    with_other_fit,
)

Quantity = Callable[[Problem, Plan, Average], Array]
"""Returns the axes [replica, orbital, ...], or [replica, orbital, orbital, ...] for a matrix; or
the same with flavors."""

ERROR_KINDS = ("statistical", "finite_size", "total")
_SHARPER = (1, 3, 10)
"""By how much an exact solution may be sharpened beyond its default; each costs that much more."""


def sharpened_eta(plan: Plan, distance: float) -> float:
    """The distance from the real axis at which an exact solution is solved for a wanted one."""
    return next(
        (plan.eta / k for k in _SHARPER if plan.eta / k <= distance), plan.eta / _SHARPER[-1]
    )


def spread(replicas: Array) -> Array:
    """The jackknife's standard error. For complex values, that of the distance in the plane."""
    return np.asarray(np.sqrt(len(replicas) - 1) * np.std(replicas, axis=0))


class _Evaluation:
    """One quantity on one part."""

    def __init__(
        self, part: Part, quantity: Quantity, average: Callable[..., Average], shape: Shape
    ) -> None:
        self._part, self._quantity, self._average, self._shape = part, quantity, average, shape
        self.value, self._noise = cache(self._find_value), cache(self._find_noise)

    def _replicas(self, role: str, jackknife: bool) -> Array:
        mean = self._average(self._part, role, jackknife, self._shape)
        return self._quantity(self._part.problem, self._part.given_plan(role), mean)

    def _change(self, problem: Problem, shape: Shape) -> Array:
        mean = self._average(self._part, "main", False, shape)
        found = self._quantity(problem, self._part.given_plan(), mean)[0]
        return np.asarray(found - self.value("main"))

    def _find_value(self, role: str) -> Array:
        return np.asarray(self._replicas(role, False)[0])

    def _has_noise(self, role: str) -> bool:
        return bool(np.count_nonzero(self._part.ensembles[role].weight) > 1)

    def _find_noise(self, role: str) -> Array | float:
        return spread(self._replicas(role, True)) if self._has_noise(role) else 0.0

    def _filled(self, values: Array | float) -> Array:
        return np.asarray(np.zeros(self.value("main").shape) + values)

    def statistical(self) -> Array:
        if self._part.careful:
            return careful_error([self._part], "statistical", self.value)
        if self._has_noise("main"):
            return np.asarray(self._noise("main"))
        return self._filled(0.0 if self._part.exact else np.nan)

    def _bias(self, role: str) -> Array:
        ensembles = self._part.ensembles
        if role not in ensembles:
            return self._filled(0.0)
        if not all(ensembles[each].weight.any() for each in (role, COMPARISONS[role])):
            return self._filled(np.nan)
        return bias_from(role, self._part, self.value, self._noise)

    def systematic(self, on_real_axis: bool, is_tilted: bool) -> Array:
        part, plan = self._part, self._part.given_plan()
        if part.exact:
            return self._filled(0.0 if part.complete else np.nan)
        if part.careful:
            return careful_error([part], "finite_size", self.value)
        changes = [self._bias(role) for role in COMPARISONS]
        shape = self._shape
        if shape.widen and plan.smoothing:
            changes += [self._change(part.problem, shape._replace(widen=x)) for x in WIDTHS]
        if is_tilted:
            changes.append(self._change(part.problem, shape._replace(other_anchor=True)))
        if on_real_axis and is_calibrated(plan) and (other := with_other_fit(part.problem)):
            changes.append(self._change(other, shape._replace(other_fit=True)))
        return np.asarray(np.sqrt(sum(np.abs(change) ** 2 for change in changes)))


class Estimator:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._shaping = cache(lambda part: Shaping(part, run.anchor_of(part)))
        self._tilts = run.careful
        self.average = cache(self._average)
        self._sharpened = cache(self._sharpen)
        self._shape = Shape()
        self._on_real_axis = False

    def _average(
        self, part: Part, role: str = "main", jackknife: bool = False, shape: Shape | None = None
    ) -> Average:
        if part.exact or part.careful:
            return part.mean(role, jackknife)
        return part.in_given_flavors(self._shaping(part).mean(role, jackknife, shape or Shape()))

    def of(self, run: Run) -> "Estimator":
        """One for another set of models, which keeps what this one has found."""
        other = copy(self)
        other._run = run
        return other

    def on_real_axis(self, *, smooth: bool) -> "Estimator":
        """One whose systematic error covers the fit of the bath; and that smooths the poles."""
        other = copy(self)
        other._shape, other._on_real_axis = Shape(widen=float(smooth)), True
        return other

    def near_real_axis(self, distance: float | None) -> "Estimator":
        """One whose exact solutions have converged at this distance from the real axis, or at their
        default one. That costs far more than the imaginary axis, so it waits for the first use."""
        parts = []
        for part in self._run.parts:
            if part.exact and not part.design.every_pole:
                default = part.design.plan.eta
                wanted = default if distance is None else min(distance, default)
                eta = sharpened_eta(part.design.plan, wanted)
                part = self._sharpened(part, eta)
                if wanted < eta and not part.design.every_pole:
                    warn(
                        "this exact solution has too many poles to place each one, and holds only "
                        f"from eta = {eta:.3g} on",
                        AccuracyWarning,
                    )
            parts.append(part)
        return self.of(replace(self._run, parts=parts))

    @staticmethod
    def _sharpen(part: Part, eta: float) -> Part:
        with single_threaded_blas():
            return part.solved_exactly(eta)

    def _on_part(self, part: Part, quantity: Quantity, kind: str | None) -> Array:
        evaluation = _Evaluation(part, quantity, self.average, self._shape)
        if kind is None:
            return evaluation.value("main")
        if kind == "statistical":
            return evaluation.statistical()
        systematic = evaluation.systematic(self._on_real_axis, self._tilts)
        return systematic if kind != "total" else np.hypot(systematic, evaluation.statistical())

    def __call__(
        self,
        quantity: Quantity,
        kind: str | None = None,
        *,
        matrix: bool = False,
        flavors: bool = False,
    ) -> Array:
        """The value if `kind` is None, else that kind of error. NaN marks an unknown error."""
        with single_threaded_blas():
            pieces = [self._on_part(part, quantity, kind) for part in self._run.parts]
        problem, rank = self._run.problem, 2 if matrix else 1
        n = problem.n_flavors if flavors else problem.n_orbitals
        joined = np.zeros((n,) * rank + pieces[0].shape[rank:], np.result_type(*pieces))
        for part, piece in zip(self._run.parts, pieces, strict=True):
            rows = problem.flavors_of(part.orbitals) if flavors else part.orbitals
            joined[np.ix_(*[rows] * rank)] = piece
        return joined
