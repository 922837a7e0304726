"""From a matrix Δ to one bath for each orbital of a rotated basis. Plain arrays only."""

from dataclasses import dataclass

import numpy as np

from .._baths import Bath, MatsubaraBath, RealAxisBath
from .._baths.matsubara import informative_length
from .._types import SPINS, Array
from .layout import join_spins, split_spins
from .rotation import diagonalizing_rotation, off_diagonal
from .table import Gauge, Table
from .unsupported import Screen


@dataclass(frozen=True, eq=False)
class Star:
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


def _real_and_by_spin(table: Table, screen: Screen) -> Array:
    by_spin = split_spins(table.values)
    screen.drop_function(
        f"{table.name} or h_loc0 mixes the spins, as spin-orbit coupling does",
        table.values - join_spins(by_spin),
        screen.rules.off_diag_threshold,
    )
    symmetric = (by_spin + by_spin.swapaxes(2, 3)) / 2
    screen.drop_function(
        f"{table.name} or h_loc0 has complex hopping",
        (by_spin - symmetric).swapaxes(0, 1),
        max(screen.rules.imag_threshold, screen.rules.off_diag_threshold),
    )
    if screen.gauge.size(symmetric[0] - symmetric[1]) <= screen.gauge.rounding:
        symmetric[:] = symmetric.mean(axis=0)
    return np.asarray(symmetric)


def _hopping(element: Array, gauge: Gauge, threshold: float) -> float:
    """The constant in an off-diagonal element. It is exact if the element is nothing else."""
    if gauge.is_noise(element):
        return 0.0
    constant = gauge.constant(element)
    if not gauge.is_negligible(element - constant, 0.0):
        constant = gauge.limit(element)
    return float(constant) if abs(constant) > max(gauge.rounding, threshold) else 0.0


class _BathMaker:
    """Orbitals whose Δ agree to rounding get one bath, so that their symmetry is exact."""

    def __init__(self, screen: Screen) -> None:
        self._screen, self._gauge = screen, screen.gauge
        self._made: list[tuple[float, Array, Bath | None]] = []

    def __call__(self, element: Array, place: str) -> tuple[float, Array, Bath | None]:
        """The level, Δ and the bath of a diagonal element."""
        gauge = self._gauge
        for level, delta, bath in self._made:
            if gauge.size(element - level - delta) <= gauge.rounding:
                return level, delta, bath
        self._made.append(self._make(element, f"{gauge.table.name} ({place})"))
        return self._made[-1]

    def _make(self, element: Array, name: str) -> tuple[float, Array, Bath | None]:
        gauge = self._gauge
        for _, delta, bath in self._made:
            level = float(gauge.constant(element - delta))
            if gauge.size(element - level - delta) <= gauge.rounding:
                return level, delta, bath
        level = float(gauge.constant(element))
        delta = element - level
        if gauge.size(delta) <= gauge.rounding or gauge.is_noise(delta):
            self._screen.drop_function(f"{name} has a hybridization that only scatters", delta)
            return level, np.zeros_like(delta), None
        frequencies = gauge.table.frequencies
        if gauge.size(delta.real) <= gauge.rounding:
            delta = 1j * delta.imag
        elif gauge.table.real_axis or informative_length(frequencies, delta) == len(delta):
            level = float(gauge.limit(element))
            delta = element - level
        kind = RealAxisBath if gauge.table.real_axis else MatsubaraBath
        try:
            return level, delta, kind(frequencies, delta)
        except ValueError as error:
            raise ValueError(f"the hybridization of {name} is unusable: {error}") from None


def make_star(screen: Screen) -> Star:
    gauge, table, threshold = screen.gauge, screen.gauge.table, screen.rules.off_diag_threshold
    given = _real_and_by_spin(table, screen)
    rotation = np.array([diagonalizing_rotation(delta, gauge, threshold) for delta in given])
    rotated = rotation.swapaxes(1, 2)[:, None] @ given @ rotation[:, None]
    n = given.shape[-1]

    levels = np.zeros((2, n, n))
    for s, a, b in np.ndindex(2, n, n):
        if a < b:
            levels[s, a, b] = levels[s, b, a] = _hopping(rotated[s, :, a, b], gauge, threshold)
    screen.drop_function(
        f"the hybridization of {table.name} has off-diagonal elements that no rotation removes",
        off_diagonal(rotated - levels[:, None]).swapaxes(0, 1),
        threshold,
    )

    make_bath = _BathMaker(screen)
    rows = np.empty((2, n, len(table.frequencies)), complex)
    baths: list[list[Bath | None]] = [[], []]
    for s, a in np.ndindex(2, n):
        place = f"spin {SPINS[s]}, orbital {a}"
        levels[s, a, a], rows[s, a], bath = make_bath(rotated[s, :, a, a], place)
        baths[s].append(bath)
    kept = _restored(rotation, _matrices(levels, rows))
    return Star(
        rotation, levels, baths, Table(table.name, table.real_axis, table.frequencies, kept)
    )
