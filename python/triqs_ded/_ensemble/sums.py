"""Weighted sums over samples, kept apart for each block. Their size is fixed."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np

from .._base.numerics import Array, Tree, real_if_exact
from .._problem.channels import Channels

_GRID_STEP = 0.01
_LONE_SHARE = 0.9
"""A pole counts as alone in the gap if it has this share of the weight there."""
_STRAY_SHARE = 2e-3


def _elements(width: int, is_real: bool) -> list[tuple[int, int]]:
    """The real numbers in a Hermitian matrix: Re M[a, b] for a <= b, and Im M[a, b] for a > b."""
    return [(a, b) for a, b in np.ndindex(width, width) if a <= b or not is_real]


def residue_basis(channels: Channels, is_real: bool) -> Array:
    """A Hermitian matrix for each independent real number in a residue of Σ."""
    n = sum(len(channel) for equal in channels for channel in equal)
    basis = []
    for equal in channels:
        for a, b in _elements(len(equal[0]), is_real):
            basis.append(np.zeros((n, n), complex))
            for channel in equal:
                basis[-1][channel[b], channel[a]] = 1 if a <= b else -1j
                basis[-1][channel[a], channel[b]] = 1 if a <= b else 1j
    return real_if_exact(np.array(basis))


def channel_elements(channels: Channels, is_real: bool) -> Iterator[tuple[int, slice, Array]]:
    """For each set of equal channels: a flavor, its part of the basis, and which of those matrices
    are diagonal."""
    start = 0
    for equal in channels:
        on_diagonal = np.array([a == b for a, b in _elements(len(equal[0]), is_real)])
        yield equal[0][0], slice(start, start + len(on_diagonal)), on_diagonal
        start += len(on_diagonal)


def split_onto(grid: Array, energies: Array) -> tuple[Array, Array]:
    """Shares each pole between two grid points, keeping its weight and its mean energy. One
    beyond the grid goes to its end, keeping the shift that it gives Σ at low frequency."""
    inside = np.clip(energies, grid[0], grid[-1])
    lower = np.minimum(np.searchsorted(grid, inside, side="right") - 1, len(grid) - 2)
    upper_share = (inside - grid[lower]) / (grid[lower + 1] - grid[lower])
    shares = np.c_[1 - upper_share, upper_share]
    outside = inside != energies
    shares[outside] *= (inside[outside] / energies[outside])[:, None]
    return lower, shares


def _are_lone(samples: Array, energies: Array, weights: Array, gap: Array) -> Array:
    """Faint poles deep in the gap go with it: they stem from bath levels that strayed there."""
    inside = weights * (gap[0] < energies) * (energies < gap[1])
    total = np.bincount(samples, inside)[samples]
    lone = inside > _LONE_SHARE * total
    faint = (weights < _STRAY_SHARE * total) & (gap[0] < 1.5 * energies) & (1.5 * energies < gap[1])
    return np.asarray(lone | faint & np.isin(samples, samples[lone]))


@dataclass(eq=False)
class Ensemble:
    energies: Array
    """Where Σ has its poles."""
    basis: Array
    """[element, a, b]: the matrices of which the residues are real combinations."""
    drawn: Array
    weight: Array
    residues: Array
    """[block, element, energy]."""
    hartree: Array
    density: Array
    """⟨d†_a d_b⟩."""
    double_occupancy: Array
    hartree_square: Array
    """Σ_H², as a product of matrices."""
    unlisted: Array
    """The thermal weight of the states that were too many to find."""
    interaction_energy: Array
    lone_poles: Array
    """[block, element, 2]: the weight of the poles that were alone in the gap, and that times their
    energy. They are not among the residues."""

    @classmethod
    def empty(cls, energies: Array, basis: Array, n_blocks: int) -> "Ensemble":
        matrices = np.zeros((n_blocks, *basis.shape[1:]), basis.dtype)
        return cls(
            energies=energies,
            basis=basis,
            drawn=np.zeros(n_blocks),
            weight=np.zeros(n_blocks),
            residues=np.zeros((n_blocks, len(basis), len(energies))),
            hartree=matrices.copy(),
            density=matrices.copy(),
            double_occupancy=np.zeros((n_blocks, basis.shape[-1] // 2)),
            hartree_square=matrices.copy(),
            unlisted=np.zeros(n_blocks),
            interaction_energy=np.zeros(n_blocks),
            lone_poles=np.zeros((n_blocks, len(basis), 2)),
        )

    @classmethod
    def on_grid(cls, lowest: float, highest: float, basis: Array, n_blocks: int) -> "Ensemble":
        """The grid is linear below `lowest` / 10, and has steps of 1 % above."""
        reach = int(np.arcsinh(1e3 * highest / lowest) / _GRID_STEP)
        energies = lowest / 10 * np.sinh(_GRID_STEP * np.arange(-reach, reach + 1))
        return cls.empty(energies, basis, n_blocks)

    @property
    def n_samples(self) -> int:
        return int(self.drawn.sum())

    @property
    def unlisted_share(self) -> float:
        return float(self.unlisted.sum() / (self.weight.sum() or 1))

    def sums(self) -> list[Array]:
        return [getattr(self, field.name) for field in fields(self)[2:]]

    def copy(self) -> "Ensemble":
        return Ensemble(self.energies, self.basis, *map(np.array, self.sums()))

    def cleared(self) -> "Ensemble":
        return Ensemble(self.energies, self.basis, *map(np.zeros_like, self.sums()))

    def add(self, solutions: Tree, first_index: int, weights: Array, gap: Array) -> None:
        """Adds in the order of the samples, so that no sum depends on the size of the batches.
        `gap` is where poles may count as lone."""
        blocks = (first_index + np.arange(len(weights))) % len(self.drawn)
        np.add.at(self.drawn, blocks, 1.0)
        np.add.at(self.weight, blocks, weights)
        np.add.at(self.unlisted, blocks, weights * solutions["missed"])
        np.add.at(self.interaction_energy, blocks, weights * solutions["interaction_energy"])
        hartree = solutions["hartree"]
        for total, values in (
            (self.double_occupancy, solutions["pairs"]),
            (self.density, solutions["density"]),
            (self.hartree, hartree),
            (self.hartree_square, hartree @ hartree),
        ):
            values = values if np.iscomplexobj(total) else values.real
            np.add.at(total, blocks, (weights * values.T).T)
        element = 0
        for samples, energies, amplitudes in solutions["self_energy"]:
            lower, shares = split_onto(self.energies, energies)
            shares *= weights[samples, None]
            traces, width = np.sum(np.abs(amplitudes) ** 2, axis=1), amplitudes.shape[1]
            if width == 1:
                lone = _are_lone(samples, energies, traces, gap)
                moments = (weights[samples] * traces)[lone, None] * energies[lone, None] ** [0, 1]
                np.add.at(self.lone_poles[:, element], blocks[samples[lone]], moments)
                shares[lone] = 0
            for a, b in _elements(width, np.isrealobj(amplitudes)):
                products = amplitudes[:, a] * amplitudes[:, b].conj()
                residues = shares * (products.real if a <= b else products.imag)[:, None]
                first = np.ravel_multi_index((blocks, element, 0), self.residues.shape)[samples]
                places = (first + lower)[:, None] + [0, 1]
                np.add.at(self.residues.reshape(-1), places.ravel(), residues.ravel())
                element += 1
