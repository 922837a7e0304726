"""Checks the shape of a table of Δ, which holds numbers or matrices."""

from typing import Any

from ..._base.checks import finite_array, table
from ..._base.numerics import Array


def bath_table(axis_name: str, axis: Any, delta: Any, minimum_length: int) -> tuple[Array, Array]:
    values = finite_array("delta", delta)
    if values.ndim == 1:
        return table(axis_name, axis, values, minimum_length)
    if values.ndim != 3 or values.shape[1] != values.shape[2] or not values.shape[1]:
        raise ValueError(
            f"delta has the shape {values.shape}; give a one-dimensional delta[frequency] for one "
            "orbital, or square matrices delta[frequency, a, b]"
        )
    return table(axis_name, axis, values[:, 0, 0], minimum_length)[0], values
