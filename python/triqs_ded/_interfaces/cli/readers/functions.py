"""The functions in a table, side by side or one below the other, as spins and orbitals."""

import re
from typing import NamedTuple

import numpy as np

from ...._base.numerics import Array
from ..errors import CommandError
from .columns import IMAGINARY_FACTORS, ColumnRoles, without_part
from .curves import OFF_DIAGONAL_NOISE, Hints, listing, named_quantity
from .grid import Grid

_SPINS = (re.compile(r"up(?![a-z])|↑"), re.compile(r"(?:down|dn|dw|(?<![a-z])do)(?![a-z])|↓"))
_INDICES = re.compile(r"(?<!\d)(?!(?<=g)0_)(\d)[_,]?(\d)(?!\d)")
"""The 0 of G0 is none."""
_BOTH_SPINS = re.compile(r"(?:up|↑)[\W_]*(?:down|dn|dw|↓)|(?:down|dn|dw|↓)[\W_]*(?:up|↑)")
_G_OF_ORBITAL = re.compile(r"(?<![a-z\d])g_?(\d)")


class Function(NamedTuple):
    name: str
    """From the header, without the word for its part; empty if there is none."""
    place: str
    values: Array
    """A real array is the only part that the table has."""


def kind_of(function: Function, functions: list[Function]) -> str | None:
    """As `named_quantity`; but beside a G_1, G_0 is the G of an orbital and no Weiss field."""
    numbers = {number for f in functions for number in _G_OF_ORBITAL.findall(f.name)}
    if numbers - {"0"} and _G_OF_ORBITAL.search(function.name):
        return "interacting"
    return named_quantity(function.name)


def find_functions(path: str, grid: Grid, layout: ColumnRoles) -> tuple[Array, list[Function]]:
    """The increasing frequencies, and the functions in the order of the file."""
    column, pairs = layout.roles.index("w"), layout.pairs()
    blocks = _blocks(grid.numbers[:, column])
    blocks = blocks[:, :: _direction(path, grid, blocks[0], column)]
    functions = []
    for rows in blocks:
        for real, imaginary in pairs:
            named = real if imaginary is None else imaginary
            assert named is not None
            values = IMAGINARY_FACTORS.get(layout.roles[named], 1) * grid.numbers[rows, named]
            if real is not None and imaginary is not None:
                values = grid.numbers[rows, real] + 1j * values
            name = without_part(layout.names[named]) if layout.names else ""
            place = [name or f"column {named + 1}"] if len(pairs) > 1 else []
            place += [f"from line {grid.line_numbers[rows.min()]}"] if len(blocks) > 1 else []
            functions.append(Function(name, " ".join(place), values))
    return grid.numbers[blocks[0], column], functions


def _blocks(frequencies: Array) -> Array:
    """The rows of each function. They repeat the frequencies as a whole, or one by one."""
    rows, count = np.arange(len(frequencies)), np.count_nonzero(frequencies == frequencies[0])
    if count < len(rows) and len(rows) % count == 0:
        for blocks in (rows.reshape(count, -1), rows.reshape(-1, count).T):
            if np.all(frequencies[blocks] == frequencies[blocks[0]]):
                return blocks
    return rows[None]


def _direction(path: str, grid: Grid, rows: Array, column: int) -> int:
    frequencies = grid.numbers[rows, column]
    steps = np.sign(np.diff(frequencies))
    direction = -1 if steps.sum() < 0 else 1
    wrong = np.flatnonzero(steps != direction)
    if len(wrong):
        k = wrong[0] + 1
        raise CommandError(
            f"{path}, line {grid.line_numbers[rows[k]]}: the frequency {frequencies[k]:g} follows "
            f"{frequencies[k - 1]:g}. If another function starts here, give all the same "
            f"frequencies; if column {column + 1} is not the frequency, give --columns; otherwise "
            "sort the rows and remove repeats"
        )
    return direction


def by_spin_and_orbital(path: str, functions: list[Function], hints: Hints) -> list[list[Function]]:
    """One list serves both spins."""
    functions = _diagonal(path, functions)
    by_spin = [[f for f in functions if spin.search(f.name)] for spin in _SPINS]
    has_spins = len(by_spin[0]) == len(by_spin[1]) == len(functions) / 2
    if has_spins:
        by_spin[1] = _in_order_of(*by_spin)
    choices = by_spin[0] if has_spins else functions
    listed = listing([f"{k}: {f.place or 'the only one'}" for k, f in enumerate(choices)])
    chosen = list(range(len(choices))) if hints.orbital is None else hints.orbital
    if max(chosen) >= len(choices) or len(set(chosen)) < len(chosen):
        raise CommandError(f"{path} holds ({listed}); give --orbital those to solve, each once")
    if len({kind_of(choices[k], functions) for k in chosen}) > 1:
        baths = (k for k, f in enumerate(choices) if kind_of(f, functions) in ("delta", "g0"))
        raise CommandError(
            f"{path} holds functions of different kinds ({listed}); choose among them, as with "
            f"--orbital {next(baths, 0)}"
        )
    if has_spins:
        return [[own[k] for k in chosen] for own in by_spin]
    if hints.spin_orbitals:
        if len(chosen) % 2:
            raise CommandError(
                f"{path}: --spin-orbitals needs both spins of each orbital, not {len(chosen)} "
                "function(s); omit it, or check --orbital"
            )
        return [[choices[k] for k in half] for half in np.reshape(chosen, (2, -1))]
    if hints.orbital is None and len(choices) > 1:
        raise CommandError(
            f"{path} holds {len(choices)} functions ({listed}); {_ways(len(choices))}"
        )
    return [[choices[k] for k in chosen]]


def _in_order_of(up: list[Function], down: list[Function]) -> list[Function]:
    """Where the names tell which orbital is which."""
    wanted = [_SPINS[0].sub("", f.name) for f in up]
    by_name = {_SPINS[1].sub("", f.name): f for f in down}
    return [by_name[name] for name in wanted] if sorted(by_name) == sorted(wanted) else down


def _ways(count: int) -> str:
    ways = [f"--orbital {' '.join(map(str, range(count)))} if they are orbitals"]
    if count % 2 == 0:
        ways.append("--spin-orbitals if they are spins, with up first")
    if count % 2 == 0 and count > 2:
        ways.append(f"{for_alternating_spins(count)} if the spins alternate")
    return f"give {', '.join(ways)}, or --orbital 0 for the first alone"


def for_alternating_spins(count: int) -> str:
    order = [*range(0, count, 2), *range(1, count, 2)]
    return f"--spin-orbitals --orbital {' '.join(map(str, order))}"


def _diagonal(path: str, functions: list[Function]) -> list[Function]:
    """Where the names are those of a matrix, its other elements must vanish."""
    found = [_INDICES.findall(f.name) for f in functions]
    is_off = [all(found) and len(set(pairs[-1])) > 1 for pairs in found]
    # The names 01, 02, … count functions.
    is_matrix = is_off.count(False) >= 2
    is_off = [
        (is_matrix and off) or bool(_BOTH_SPINS.search(f.name))
        for f, off in zip(functions, is_off, strict=True)
    ]
    diagonal = [f for f, off in zip(functions, is_off, strict=True) if not off]
    size = min((np.abs(f.values).max() for f in diagonal), default=np.inf)
    for f, off in zip(functions, is_off, strict=True):
        if off and np.abs(f.values).max() > OFF_DIAGONAL_NOISE * size:
            raise CommandError(
                f"{path} has the off-diagonal element {f.place}, but a table holds diagonal baths "
                "only; give the matrix as a TRIQS archive, or to triqs_ded.solve"
            )
    return diagonal or functions
