"""Evaluates a quantity, or its error, on every part of a run, and joins the parts."""

from collections.abc import Callable
from functools import cache

import numpy as np

from .._base.numerics import Array, single_threaded_blas
from .._ensemble.average import Average
from .._problem.problem import Problem
from .._run.state import Part, Run
from .._sampling.plan import Plan

Quantity = Callable[[Problem, Plan, Average], Array]
"""Returns the axes [replica, orbital, ...], or [replica, orbital, orbital, ...] for a matrix."""

ERROR_KINDS = ("statistical", "finite_size", "total")


def _spread(replicas: Array) -> Array:
    """The jackknife's standard error. For complex values, that of the distance in the plane."""
    return np.asarray(np.sqrt(len(replicas) - 1) * np.std(replicas, axis=0))


class Estimator:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._average = cache(Part.mean)

    def _on_part(self, part: Part, quantity: Quantity, kind: str | None) -> Array:
        plan, smaller = part.design.plan, part.design.smaller
        if kind == "total":
            errors = [self._on_part(part, quantity, each) for each in ERROR_KINDS[:2]]
            return np.asarray(np.hypot(*errors))
        if kind == "statistical" and np.count_nonzero(part.ensembles[0].weight) > 1:
            return _spread(quantity(part.problem, plan, self._average(part, 0, True)))
        value = quantity(part.problem, plan, self._average(part, 0, False))[0]
        if kind is None:
            return np.asarray(value)
        if smaller is None:
            return np.full(value.shape, 0.0 if kind == "statistical" or part.complete else np.nan)
        if kind == "statistical" or not part.ensembles[1].weight.any():
            return np.full(value.shape, np.nan)
        return np.asarray(
            np.abs(value - quantity(part.problem, smaller, self._average(part, 1, False))[0])
        )

    def __call__(
        self, quantity: Quantity, kind: str | None = None, *, matrix: bool = False
    ) -> Array:
        """The value if `kind` is None, else that kind of error. NaN marks an unknown error."""
        with single_threaded_blas():
            pieces = [self._on_part(part, quantity, kind) for part in self._run.parts]
        n, rank = self._run.problem.n_orbitals, 2 if matrix else 1
        joined = np.zeros((n,) * rank + pieces[0].shape[rank:], pieces[0].dtype)
        for part, piece in zip(self._run.parts, pieces, strict=True):
            joined[np.ix_(*[part.orbitals] * rank)] = piece
        return joined
