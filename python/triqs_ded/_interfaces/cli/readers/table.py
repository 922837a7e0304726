"""Functions of frequency or of imaginary time from a text table."""

import numpy as np

from ...._base.numerics import Array
from ...._base.warnings import InputWarning, warn
from ...._problem.baths.frequencies import exact_frequencies, implied_beta
from ..errors import CommandError
from .axis import detect_axis, positive_half
from .columns import find_layout
from .curves import Curves, Hints
from .functions import by_spin_and_orbital, find_functions, kind_of
from .grid import Grid, read_grid
from .imaginary_time import beta_of_times, transformed

_IMAGINARY_NOISE = 0.02
"""The share of a function of τ that may be imaginary."""


def read_table(path: str, hints: Hints) -> Curves:
    grid = read_grid(path)
    layout = find_layout(path, grid, hints)
    _require_finite(path, grid, [k for k, role in enumerate(layout.roles) if role != "skip"])
    points, functions = find_functions(path, grid, layout)
    chosen = by_spin_and_orbital(path, functions, hints)
    values = np.array([[function.values for function in own] for own in chosen])
    source = f"{path} (columns {layout.flag_value()})"
    quantity = kind_of(chosen[0][0], functions)

    axis = hints.axis or layout.axis or detect_axis(source, points, values[0, 0])
    if axis == "tau":
        if layout.counts_in_beta:
            if hints.beta in (None, np.inf):
                raise CommandError(f"the times in {path} are in units of beta; give --beta")
            points = points * hints.beta
        end = beta_of_times(source, points, hints.beta)
        wn, values = transformed(source, _real_in_time(source, values).T, end)
        return Curves(source, "matsubara", wn, values.T, end, quantity, n_times=len(points))
    if layout.axis == "tau" and hints.columns is None:
        raise CommandError(f"the header of {path} names the imaginary time; omit --axis")
    beta = None
    if axis == "matsubara":
        if "re" not in layout.roles and hints.columns is None:
            raise CommandError(
                f"{path} has Matsubara frequencies but no real part; add that column, or give "
                f"--columns {layout.flag_value()} if it is zero"
            )
        points, values = positive_half(source, points, values)
        if hints.beta is None and np.array_equal(points, 2 * np.arange(len(points)) + 1):
            warn(
                f"the frequencies 1, 3, 5, ... in {path} are taken for those of beta = pi; if they "
                "are in units of pi / beta, multiply them by that. --beta 3.14159265 confirms it",
                InputWarning,
            )
        points, beta = _on_the_mesh(points, hints.beta)
    return Curves(source, axis, points, values, beta, quantity, layout.flag_value(), layout.assumed)


def _on_the_mesh(wn: Array, given: float | None) -> tuple[Array, float | None]:
    """The frequencies without their rounding, and their β. The given one counts if it fits."""
    for beta in (given, implied_beta(wn)):
        if beta is not None and beta < np.inf and wn[0] * beta < 2 * np.pi:
            exact = exact_frequencies(wn, beta)
            if exact is not None and np.all(np.diff(exact) > 0):
                return exact, beta
    return wn, None


def _real_in_time(source: str, values: Array) -> Array:
    if np.abs(values.imag).max() > _IMAGINARY_NOISE * np.abs(values.real).max():
        raise CommandError(
            f"{source}: a function of tau is real, but the imaginary part reaches "
            f"{np.abs(values.imag).max():.3g}; check --columns"
        )
    return values.real


def _require_finite(path: str, grid: Grid, columns: list[int]) -> None:
    bad = np.argwhere(~np.isfinite(grid.numbers[:, columns]))
    if len(bad):
        row, column = bad[0][0], columns[bad[0][1]]
        raise CommandError(
            f"{path}, line {grid.line_numbers[row]}: column {column + 1} is "
            f"{grid.numbers[row, column]}; give finite values, or remove the row"
        )
