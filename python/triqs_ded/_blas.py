"""Keeps the BLAS behind NumPy on one thread.

Its matrices here are small, its idle threads would compete with the core's, and its rounding would
depend on their number.
"""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (SciPy may bring a BLAS of its own, which must be loaded first)
from threadpoolctl import ThreadpoolController


@cache
def _controller() -> Any:
    return ThreadpoolController()


def single_threaded_blas() -> AbstractContextManager[Any]:
    limiter: AbstractContextManager[Any] = _controller().limit(limits=1, user_api="blas")
    return limiter
