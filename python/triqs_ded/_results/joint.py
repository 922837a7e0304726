"""Values and errors of quantities to which all the parts of a run contribute at once.

The parts share their random numbers, so their errors are not independent: the jackknife leaves the
same block out of all of them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from .._base.checks import choice
from .._base.numerics import Array, single_threaded_blas
from .._run.state import Part, Run
from .._sampling.points import N_BLOCKS
from .estimates import ERROR_KINDS, spread
from .systematic import COMPARISONS, bias_from, careful_error


@dataclass(frozen=True)
class Replicas:
    """The mean over the ensembles of one role; or for each block, the mean without it."""

    role: str = "main"
    jackknife: bool = False

    def role_in(self, part: Part) -> str:
        return self.role if self.role in part.ensembles else "main"

    def mean(self, sums: Array, weight: Array) -> Array:
        """[block, ...] → [replica, ...]. NaN where no sample has weight."""
        n = len(weight)
        included = 1 - np.eye(n) if self.jackknife and n > 1 else np.ones((1, n))
        totals = included @ weight
        return np.tensordot(included / np.where(totals > 0, totals, np.nan)[:, None], sums, 1)


JointQuantity = Callable[[Replicas], Array]
"""Returns the axes [replica, ...]."""


def error_kind(error: str | None) -> str | None:
    return None if error is None else choice("error", error, ERROR_KINDS)


def _statistical(run: Run, quantity: JointQuantity, role: str = "main") -> Array:
    replicas = quantity(Replicas(role, jackknife=True))
    if len(replicas) < N_BLOCKS:
        return np.zeros(replicas.shape[1:])
    sums = [part.ensembles[Replicas(role).role_in(part)] for part in run.parts if not part.exact]
    return spread(replicas[np.any([each.drawn for each in sums], axis=0)])


def _finite_size(run: Run, quantity: JointQuantity) -> Array:
    def value(role: str) -> Array:
        return np.asarray(quantity(Replicas(role))[0])

    def noise(role: str) -> Array:
        return np.nan_to_num(_statistical(run, quantity, role))

    square = np.full(value("main").shape, np.nan if run.drops_bath else 0.0)
    for role in COMPARISONS:
        if parts := [part for part in run.parts if role in part.ensembles]:
            largest = max(parts, key=lambda part: part.design.plan.n_sites)
            square = square + bias_from(role, largest, value, noise) ** 2
    return np.asarray(np.sqrt(square))


def _error(run: Run, quantity: JointQuantity, kind: str) -> Array:
    if run.careful:
        return careful_error(run.parts, kind, cache(lambda role: quantity(Replicas(role))[0]))
    return (_statistical if kind == "statistical" else _finite_size)(run, quantity)


def estimate(run: Run, quantity: JointQuantity, kind: str | None) -> Array:
    """The value if `kind` is None, else that kind of error. NaN marks an unknown error."""
    with single_threaded_blas(), np.errstate(invalid="ignore"):
        if kind is None:
            return np.asarray(quantity(Replicas())[0])
        if kind == "total":
            return np.asarray(np.hypot(*(_error(run, quantity, x) for x in ERROR_KINDS[:2])))
        return _error(run, quantity, kind)
