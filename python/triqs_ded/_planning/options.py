"""The user's choices about the ensemble, checked. None stands for an automatic choice."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.checks import choice, integer, positive_number, real_array, real_number
from .._base.numerics import Array
from .._problem.arguments import by_spin


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    sampling: str
    n_sites: int | None
    n_samples: int | None
    tolerance: float | None = None
    """The error of G(iω) for which the careful models are chosen."""
    constraint: float | None
    sigma0: Array | None
    """[spin, orbital]."""
    pole_window: Array
    random_seed: int


def _strength(constraint: Any) -> float | None:
    if constraint is None or (isinstance(constraint, str) and constraint == "auto"):
        return None
    if isinstance(constraint, bool | np.bool_):
        return float(constraint)
    if isinstance(constraint, str) or not 0 <= real_number("constraint", constraint) <= 1:
        raise ValueError(
            f"constraint={constraint!r}; give True, False, 'auto' or a strength from 0 to 1"
        )
    return float(constraint)


def _potential(sigma0: Any, n_orbitals: int) -> Array | None:
    if sigma0 is None:
        return None
    values = [real_array("sigma0", value) for value in by_spin("sigma0", sigma0)]
    if any(value.shape not in ((), (n_orbitals,)) for value in values):
        raise ValueError(
            f"sigma0 must be a number, or a list with one for each of {n_orbitals} orbital(s)"
        )
    return np.array([np.broadcast_to(value, n_orbitals) for value in values])


def _window(pole_window: Any, sampling: str) -> Array:
    if pole_window is None:
        return np.array([-math.inf, math.inf])
    if sampling != "independent":
        raise ValueError(
            "pole_window applies to sampling='independent' alone; set that, or leave it out"
        )
    window = real_array("pole_window", pole_window)
    if window.shape != (2,) or not window[0] < window[1]:
        raise ValueError(f"pole_window={pole_window!r}; give a pair (low, high) with low < high")
    return window


def make_options(
    n_orbitals: int,
    *,
    sampling: Any,
    n_sites: Any,
    n_samples: Any,
    tolerance: Any = None,
    constraint: Any,
    sigma0: Any,
    pole_window: Any,
    random_seed: Any,
) -> Options:
    return Options(
        sampling=choice("sampling", sampling, ("matched", "independent")),
        n_sites=None if n_sites is None else integer("n_sites", n_sites, 1),
        n_samples=None if n_samples is None else integer("n_samples", n_samples, 1),
        tolerance=None if tolerance is None else positive_number("tolerance", tolerance),
        constraint=_strength(constraint),
        sigma0=_potential(sigma0, n_orbitals),
        pole_window=_window(pole_window, sampling),
        random_seed=integer("random_seed", random_seed, 0),
    )
