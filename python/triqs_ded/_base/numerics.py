"""Array types, and the few numerical helpers that several stages share."""

import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Tree = dict[str, Any]
"""Nested dictionaries of arrays, numbers and strings: what an HDF5 group can hold."""

SPINS = ("up", "down")


@cache
def _controller(has_scipy: bool) -> Any:
    """It sees only what is loaded, so a new one is made once SciPy is."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def single_threaded_blas() -> AbstractContextManager[Any]:
    """The matrices here are small, idle threads of the BLAS would compete with the core's, and its
    rounding would depend on their number.

    SciPy may bring a BLAS of its own. Code that imports SciPy late enters this again afterwards.
    """
    controller = _controller("scipy.linalg" in sys.modules)
    limiter: AbstractContextManager[Any] = controller.limit(limits=1, user_api="blas")
    return limiter


def smooth_step(x: float, start: float, end: float) -> float:
    t = min(max((x - start) / (end - start), 0.0), 1.0)
    return t * t * (3 - 2 * t)


def connected_sets(count: int, links: Iterable[Any]) -> list[list[int]]:
    """The sets into which 0 … count − 1 fall, where each link lists members of one set."""
    label = np.arange(count)
    for link in links:
        joined = label[list(link)]
        label[np.isin(label, joined)] = joined.min()
    return [np.flatnonzero(label == first).tolist() for first in np.unique(label)]


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def hermitian_part(matrices: Array) -> Array:
    return np.asarray((matrices + adjoint(matrices)) / 2)


def diagonal(matrices: Array) -> Array:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def submatrix(matrices: Array, rows: Any, columns: Any = None) -> Array:
    return np.asarray(matrices[..., rows, :][..., rows if columns is None else columns])


def real_if_exact(values: Array) -> Array:
    return values if values.imag.any() else values.real
