"""From a matrix Δ to one bath for each orbital of a rotated basis. Plain arrays only."""

from dataclasses import dataclass

import numpy as np

from ..._base.numerics import SPINS, Array
from ..._problem.baths import Bath, MatsubaraBath, RealAxisBath
from ..._problem.baths.matsubara import informative_length
from .layout import join_spins, split_spins
from .rotation import diagonalizing_rotation, off_diagonal
from .table import Table, Yardstick
from .unsupported import TermFilter


@dataclass(frozen=True, eq=False)
class RotatedBaths:
    """The non-interacting problem, in the basis in which each orbital has a bath of its own."""

    rotation: Array
    """[spin, given orbital, rotated orbital]."""
    levels: Array
    """[spin, a, b], with the local hopping."""
    baths: list[list[Bath | None]]
    """By spin, then by orbital."""
    table: Table
    """The input in the given basis, less what was dropped."""

    def rotated(self, matrices: Array) -> Array:
        """From the given spin-orbitals to [spin, a, b] in the rotated basis."""
        return np.asarray(self.rotation.swapaxes(1, 2) @ split_spins(matrices) @ self.rotation)

    def restored(self, by_spin: Array) -> Array:
        """From [spin, ..., a, b] in the rotated basis to the given spin-orbitals."""
        return _restored(self.rotation, by_spin)

    def __call__(self, z: Array) -> Array:
        """h_loc0 + Δ(z) of the baths, over the given spin-orbitals."""
        values = {b: 0 * z if b is None else b(z) for b in {*self.baths[0], *self.baths[1]}}
        rows = np.array([[values[bath] for bath in baths] for baths in self.baths])
        return self.restored(_matrices(self.levels, rows))


def _restored(rotation: Array, by_spin: Array) -> Array:
    return join_spins(np.array([r @ x @ r.T for r, x in zip(rotation, by_spin, strict=True)]))


def _matrices(levels: Array, rows: Array) -> Array:
    """levels[spin, a, b] plus the diagonal rows[spin, a, frequency]."""
    return np.asarray(levels[:, None] + rows.swapaxes(1, 2)[..., None] * np.eye(levels.shape[-1]))


def _real_and_by_spin(table: Table, term_filter: TermFilter) -> Array:
    by_spin = split_spins(table.values)
    term_filter.drop_function(
        f"{table.name} or h_loc0 mixes the spins, as spin-orbit coupling does",
        table.values - join_spins(by_spin),
        term_filter.rules.off_diag_threshold,
    )
    symmetric = (by_spin + by_spin.swapaxes(2, 3)) / 2
    term_filter.drop_function(
        f"{table.name} or h_loc0 has complex hopping",
        (by_spin - symmetric).swapaxes(0, 1),
        max(term_filter.rules.imag_threshold, term_filter.rules.off_diag_threshold),
    )
    if term_filter.yardstick.size(symmetric[0] - symmetric[1]) <= term_filter.yardstick.rounding:
        symmetric[:] = symmetric.mean(axis=0)
    return np.asarray(symmetric)


def _hopping(element: Array, yardstick: Yardstick, threshold: float) -> float:
    """The constant in an off-diagonal element. It is exact if the element is nothing else."""
    if yardstick.is_noise(element):
        return 0.0
    constant = yardstick.constant(element)
    if not yardstick.is_negligible(element - constant, 0.0):
        constant = yardstick.limit(element)
    return float(constant) if abs(constant) > max(yardstick.rounding, threshold) else 0.0


class _BathMaker:
    """Orbitals whose Δ agree to rounding get one bath, so that their symmetry is exact."""

    def __init__(self, term_filter: TermFilter) -> None:
        self._term_filter, self._yardstick = term_filter, term_filter.yardstick
        self._made: list[tuple[float, Array, Bath | None]] = []

    def __call__(self, element: Array, place: str) -> tuple[float, Array, Bath | None]:
        """The level, Δ and the bath of a diagonal element."""
        yardstick = self._yardstick
        for level, delta, bath in self._made:
            if yardstick.size(element - level - delta) <= yardstick.rounding:
                return level, delta, bath
        self._made.append(self._make(element, f"{yardstick.table.name} ({place})"))
        return self._made[-1]

    def _make(self, element: Array, name: str) -> tuple[float, Array, Bath | None]:
        yardstick = self._yardstick
        for _, delta, bath in self._made:
            level = float(yardstick.constant(element - delta))
            if yardstick.size(element - level - delta) <= yardstick.rounding:
                return level, delta, bath
        level = float(yardstick.constant(element))
        delta = element - level
        if yardstick.size(delta) <= yardstick.rounding or yardstick.is_noise(delta):
            self._term_filter.drop_function(f"{name} has a hybridization that only scatters", delta)
            return level, np.zeros_like(delta), None
        frequencies = yardstick.table.frequencies
        if yardstick.size(delta.real) <= yardstick.rounding:
            delta = 1j * delta.imag
        elif yardstick.table.real_axis or informative_length(frequencies, delta) == len(delta):
            level = float(yardstick.limit(element))
            delta = element - level
        kind = RealAxisBath if yardstick.table.real_axis else MatsubaraBath
        try:
            return level, delta, kind(frequencies, delta)
        except ValueError as error:
            raise ValueError(f"the hybridization of {name} is unusable: {error}") from None


def rotate_baths(term_filter: TermFilter) -> RotatedBaths:
    yardstick, table, threshold = (
        term_filter.yardstick,
        term_filter.yardstick.table,
        term_filter.rules.off_diag_threshold,
    )
    given = _real_and_by_spin(table, term_filter)
    rotation = np.array([diagonalizing_rotation(delta, yardstick, threshold) for delta in given])
    rotated = rotation.swapaxes(1, 2)[:, None] @ given @ rotation[:, None]
    n = given.shape[-1]

    levels = np.zeros((2, n, n))
    for s, a, b in np.ndindex(2, n, n):
        if a < b:
            levels[s, a, b] = levels[s, b, a] = _hopping(rotated[s, :, a, b], yardstick, threshold)
    term_filter.drop_function(
        f"the hybridization of {table.name} has off-diagonal elements that no rotation removes",
        off_diagonal(rotated - levels[:, None]).swapaxes(0, 1),
        threshold,
    )

    make_bath = _BathMaker(term_filter)
    rows = np.empty((2, n, len(table.frequencies)), complex)
    baths: list[list[Bath | None]] = [[], []]
    for s, a in np.ndindex(2, n):
        place = f"spin {SPINS[s]}, orbital {a}"
        levels[s, a, a], rows[s, a], bath = make_bath(rotated[s, :, a, a], place)
        baths[s].append(bath)
    kept = _restored(rotation, _matrices(levels, rows))
    return RotatedBaths(
        rotation, levels, baths, Table(table.name, table.real_axis, table.frequencies, kept)
    )
