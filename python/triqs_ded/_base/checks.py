"""Checks on arguments, with errors that name the argument and the remedy."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

from .numerics import Array

ROUNDING = 1e-9
"""Relative differences below this count as noise of floating-point arithmetic."""


def finite_array(name: str, value: Any) -> Array:
    """A copy as float or complex numbers."""
    try:
        array = np.array(value)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "iufc":
        raise TypeError(f"{name} must hold numbers in a regular shape, not {value!r:.80}")
    bad = np.argwhere(~np.isfinite(np.atleast_1d(array)))
    if len(bad):
        place = f" at index {', '.join(map(str, bad[0]))}" if array.ndim else ""
        found = np.atleast_1d(array)[tuple(bad[0])]
        raise ValueError(f"{name} is {found}{place}; give finite values")
    return array.astype(complex if array.dtype.kind == "c" else float)


def real_array(name: str, value: Any) -> Array:
    array = finite_array(name, value)
    imaginary = np.abs(array.imag).max(initial=0.0)
    if imaginary > ROUNDING * np.abs(array).max(initial=0.0):
        raise ValueError(f"{name} must be real, but has an imaginary part of {imaginary:.3g}")
    return np.array(array.real)


def real_number(name: str, value: Any) -> float:
    array = real_array(name, value)
    if array.ndim:
        raise TypeError(f"{name} must be one number, not an array of shape {array.shape}")
    return float(array)


def positive_number(name: str, value: Any, *, allow_infinity: bool = False) -> float:
    if allow_infinity and isinstance(value, float | np.floating) and value == math.inf:
        return math.inf
    number = real_number(name, value)
    if not number > 0:
        raise ValueError(f"{name} is {number}; give a positive number")
    return number


def non_negative_number(name: str, value: Any) -> float:
    number = real_number(name, value)
    if number < 0:
        raise ValueError(f"{name} is {number}; give zero or a positive number")
    return number


def integer(name: str, value: Any, minimum: int) -> int:
    """Whole floats such as 1e5 pass too."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole:
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not minimum <= value < 2**63:
        raise ValueError(f"{name} is {value}; give a whole number from {minimum} to 2**63 - 1")
    return int(value)


def table(axis_name: str, axis: Any, delta: Any, minimum_length: int) -> tuple[Array, Array]:
    """A strictly increasing axis and the values of Δ on it."""
    x, values = real_array(axis_name, axis), finite_array("delta", delta)
    if x.ndim != 1 or values.ndim != 1:
        raise ValueError(
            f"{axis_name} and delta must be one-dimensional, but have the shapes {x.shape} and "
            f"{values.shape}; give each orbital its own bath"
        )
    if len(x) != len(values):
        raise ValueError(
            f"{axis_name} has length {len(x)} and delta has length {len(values)}; "
            "give one value for each frequency"
        )
    if len(x) < minimum_length:
        raise ValueError(f"{axis_name} has {len(x)} frequencies; give at least {minimum_length}")
    unsorted = np.flatnonzero(np.diff(x) <= 0)
    if len(unsorted):
        k = unsorted[0] + 1
        raise ValueError(
            f"{axis_name} must be strictly increasing, but {axis_name}[{k}] = {x[k]:g} follows "
            f"{x[k - 1]:g}; sort the table and remove repeated frequencies"
        )
    return x, values


def suggestion(word: str, known: Iterable[str]) -> str:
    by_lower = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.5)
    if nearest:
        return f"did you mean {by_lower[nearest[0]]!r}?"
    return f"choose among {', '.join(sorted(by_lower.values()))}"


def choice(name: str, value: Any, known: Iterable[str]) -> str:
    options = list(known)
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name}={value!r} is not known; {suggestion(str(value), options)}")
    return value


def reject_unknown(keywords: Iterable[str], known: Iterable[str]) -> None:
    options = list(known)
    for keyword in keywords:
        if keyword not in options:
            raise TypeError(f"unknown keyword {keyword!r}; {suggestion(keyword, options)}")
