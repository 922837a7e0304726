"""Weighted sums over samples, kept apart for each block. Their size is fixed."""

from dataclasses import dataclass, fields

import numpy as np

from .._base.numerics import Array, Tree
from .._sampling.points import N_BLOCKS

_GRID_STEP = 0.01


@dataclass(eq=False)
class Ensemble:
    energies: Array
    """Where Σ has its poles."""
    drawn: Array
    weight: Array
    residues: Array
    """Of the poles of Σ: [block, spin, a, b, energy]. Equal spins are stored once."""
    hartree: Array
    density: Array
    double_occupancy: Array
    hartree_square: Array
    """The diagonal of Σ_H², [block, spin, a]."""
    unlisted: Array
    """The thermal weight of the states that were too many to find."""

    @classmethod
    def empty(cls, energies: Array, n_blocks: int, n_spins: int, n: int) -> "Ensemble":
        matrices = (n_blocks, n_spins, n, n)
        return cls(
            energies,
            np.zeros(n_blocks),
            np.zeros(n_blocks),
            np.zeros((*matrices, len(energies))),
            np.zeros(matrices),
            np.zeros(matrices),
            np.zeros((n_blocks, n)),
            np.zeros(matrices[:-1]),
            np.zeros(n_blocks),
        )

    @classmethod
    def on_grid(cls, lowest: float, highest: float, n_spins: int, n: int) -> "Ensemble":
        """The grid is linear below `lowest` / 10, and has steps of 1 % above."""
        reach = int(np.arcsinh(1e3 * highest / lowest) / _GRID_STEP)
        energies = lowest / 10 * np.sinh(_GRID_STEP * np.arange(-reach, reach + 1))
        return cls.empty(energies, N_BLOCKS, n_spins, n)

    @property
    def n_samples(self) -> int:
        return int(self.drawn.sum())

    def sums(self) -> list[Array]:
        return [getattr(self, field.name) for field in fields(self)[1:]]

    def copy(self) -> "Ensemble":
        return Ensemble(self.energies, *map(np.array, self.sums()))

    def cleared(self) -> "Ensemble":
        return Ensemble(self.energies, *map(np.zeros_like, self.sums()))

    def add(self, solutions: Tree, first_index: int, weights: Array) -> None:
        """Adds in the order of the samples, so that no sum depends on the size of the batches."""
        blocks = (first_index + np.arange(len(weights))) % len(self.drawn)
        np.add.at(self.drawn, blocks, 1.0)
        np.add.at(self.weight, blocks, weights)
        np.add.at(self.unlisted, blocks, weights * solutions["missed"])
        np.add.at(self.double_occupancy, blocks, weights[:, None] * solutions["double_occupancy"])
        for channel in solutions["channels"]:
            spin, orbitals = channel["spin"], channel["orbitals"]
            place = np.ix_(blocks, [spin], orbitals, orbitals)
            for total, name in ((self.hartree, "hartree"), (self.density, "density")):
                np.add.at(total, place, (weights[:, None, None] * channel[name])[:, None])
            squares = weights[:, None] * np.sum(channel["hartree"] ** 2, axis=-1)
            np.add.at(self.hartree_square, np.ix_(blocks, [spin], orbitals), squares[:, None])
            samples, energies, amplitudes = channel["self_energy"]
            lower, shares = self._split(energies)
            shares *= weights[samples, None]
            for (i, a), (j, b) in (
                (x, y) for x in enumerate(orbitals) for y in enumerate(orbitals)
            ):
                first = (
                    np.ravel_multi_index((blocks, spin, a, b, 0), self.residues.shape)[samples]
                    + lower
                )
                residues = shares * (amplitudes[:, i] * amplitudes[:, j])[:, None]
                np.add.at(
                    self.residues.reshape(-1), (first[:, None] + [0, 1]).ravel(), residues.ravel()
                )

    def _split(self, energies: Array) -> tuple[Array, Array]:
        """Shares each pole between two grid points, keeping its weight and its mean energy. One
        beyond the grid goes to its end, keeping the shift that it gives Σ at low frequency."""
        grid = self.energies
        inside = np.clip(energies, grid[0], grid[-1])
        lower = np.minimum(np.searchsorted(grid, inside, side="right") - 1, len(grid) - 2)
        upper_share = (inside - grid[lower]) / (grid[lower + 1] - grid[lower])
        shares = np.c_[1 - upper_share, upper_share]
        outside = inside != energies
        shares[outside] *= (inside[outside] / energies[outside])[:, None]
        return lower, shares
