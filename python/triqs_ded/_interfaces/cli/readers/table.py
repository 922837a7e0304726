"""A function of frequency from a text table."""

import numpy as np

from ...._base.numerics import Array
from ..errors import CommandError
from .axis import detect_axis, implied_beta, positive_half
from .columns import IMAGINARY_FACTORS, find_layout
from .curves import Curves, Hints, named_quantity
from .grid import Grid, read_grid


def read_table(path: str, hints: Hints) -> Curves:
    grid = read_grid(path)
    layout = find_layout(path, grid.preamble, grid.numbers.shape[1], hints.columns)
    used = {role: index for index, role in enumerate(layout.roles) if role != "skip"}
    _require_finite(path, grid, list(used.values()))
    rows = _ascending(path, grid, used["w"])
    source = f"{path} (columns {','.join(layout.roles)})"

    frequencies = rows[:, used["w"]]
    (role,) = used.keys() & IMAGINARY_FACTORS.keys()
    imaginary = IMAGINARY_FACTORS[role] * rows[:, used[role]]
    values = rows[:, used["re"]] + 1j * imaginary if "re" in used else imaginary
    axis = hints.axis or (
        "matsubara" if layout.says_matsubara else detect_axis(source, frequencies, imaginary)
    )
    beta = None
    if axis == "matsubara":
        if "re" not in used and hints.columns is None:
            raise CommandError(
                f"{path} has Matsubara frequencies but no real part; add that column, or give "
                f"--columns {','.join(layout.roles)} if it is zero"
            )
        frequencies, values = positive_half(source, frequencies, values)
        beta = implied_beta(frequencies)
    quantity = named_quantity(layout.names[used[role]]) if layout.names else None
    return Curves(source, axis, frequencies, values[None, None], beta, quantity, layout.assumed)


def _require_finite(path: str, grid: Grid, columns: list[int]) -> None:
    bad = np.argwhere(~np.isfinite(grid.numbers[:, columns]))
    if len(bad):
        row, column = bad[0][0], columns[bad[0][1]]
        raise CommandError(
            f"{path}, line {grid.line_numbers[row]}: column {column + 1} is "
            f"{grid.numbers[row, column]}; give finite values, or remove the row"
        )


def _ascending(path: str, grid: Grid, column: int) -> Array:
    frequencies = grid.numbers[:, column]
    steps = np.sign(np.diff(frequencies))
    direction = -1 if steps.sum() < 0 else 1
    wrong = np.flatnonzero(steps != direction)
    if len(wrong):
        k = wrong[0] + 1
        raise CommandError(
            f"{path}, line {grid.line_numbers[k]}: the frequency {frequencies[k]:g} follows "
            f"{frequencies[k - 1]:g}; sort the rows and remove repeats, or give --columns if "
            f"column {column + 1} is not the frequency"
        )
    return grid.numbers[::direction]
