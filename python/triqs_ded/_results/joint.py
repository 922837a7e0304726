"""Values and errors of quantities to which all the parts of a run contribute at once.

The parts share their random numbers, so their errors are not independent: the jackknife leaves the
same block out of all of them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._base.checks import choice
from .._base.numerics import Array, single_threaded_blas
from .._run.state import Part, Run
from .._sampling.points import N_BLOCKS
from .estimates import ERROR_KINDS, spread
from .systematic import COMPARISONS, remaining_share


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


def _statistical(run: Run, quantity: JointQuantity) -> Array:
    replicas = quantity(Replicas(jackknife=True))
    if len(replicas) < N_BLOCKS:
        return np.zeros(replicas.shape[1:])
    drawn = np.any([part.ensembles["main"].drawn for part in run.parts if not part.exact], axis=0)
    return spread(replicas[drawn])


def _finite_size(run: Run, quantity: JointQuantity) -> Array:
    square = np.full(quantity(Replicas()).shape[1:], np.nan if run.drops_bath else 0.0)
    for role, finer in COMPARISONS.items():
        if plans := [part.design.plan for part in run.parts if role in part.ensembles]:
            change = quantity(Replicas(finer))[0] - quantity(Replicas(role))[0]
            square = square + np.abs(max(remaining_share(role, x) for x in plans) * change) ** 2
    return np.asarray(np.sqrt(square))


def estimate(run: Run, quantity: JointQuantity, kind: str | None) -> Array:
    """The value if `kind` is None, else that kind of error. NaN marks an unknown error."""
    with single_threaded_blas(), np.errstate(invalid="ignore"):
        if kind is None:
            return np.asarray(quantity(Replicas())[0])
        if kind == "total":
            return np.asarray(np.hypot(_statistical(run, quantity), _finite_size(run, quantity)))
        return (_statistical if kind == "statistical" else _finite_size)(run, quantity)
