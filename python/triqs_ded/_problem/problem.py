"""The impurity problem in its one standard form: Hermitian matrices over flavors.

A flavor is a spin-orbital of the impurity. All up spins come first, so orbital a of n has the
flavors a and n + a. Where spin is not conserved, that pairing is only a name.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._base.numerics import Array, connected_sets, diagonal, submatrix
from .baths import Bath
from .interaction import conserves_spin


class BathBlock(NamedTuple):
    """A bath, and the flavors that it joins. That of a single flavor is a scalar one."""

    flavors: tuple[int, ...]
    bath: Bath


def as_matrices(bath: Bath, z: Array) -> Array:
    """Δ[*z.shape, a, b], of a scalar bath too."""
    values = bath(z)
    return values[..., None, None] if bath._size is None else values


@dataclass(frozen=True, eq=False)
class Problem:
    baths: tuple[BathBlock, ...]
    """Each flavor is in one block. The blocks stand in the order of their first flavors."""
    levels: Array
    """The one-body matrix of the impurity."""
    interaction: Array
    beta: float
    orbital_axis: bool = True
    """Whether the user gave lists, and so gets results with a leading orbital axis."""
    flavor_axes: bool = False
    """Whether the user gave matrices over flavors, and so gets such matrices back."""

    @property
    def n_flavors(self) -> int:
        return len(self.levels)

    @property
    def n_orbitals(self) -> int:
        return self.n_flavors // 2

    @property
    def first_matsubara(self) -> float:
        return math.pi / self.beta

    def flavors_of(self, orbitals: Sequence[int]) -> list[int]:
        return [*orbitals, *(self.n_orbitals + a for a in orbitals)]

    @cached_property
    def links(self) -> list[tuple[int, ...]]:
        """The flavors that local hopping or a common bath joins."""
        hopping = [(int(a), int(b)) for a, b in np.argwhere(np.triu(self.levels, 1))]
        return [*hopping, *(flavors for flavors, _ in self.baths if len(flavors) > 1)]

    @cached_property
    def is_real(self) -> bool:
        real_baths = all(bath._is_real for _, bath in self.baths)
        return real_baths and np.isrealobj(self.levels) and np.isrealobj(self.interaction)

    @cached_property
    def conserves_spin(self) -> bool:
        n = self.n_orbitals
        unmixed = all(len({a // n for a in link}) == 1 for link in self.links)
        return unmixed and not self.interaction[~conserves_spin(n)].any()

    @property
    def has_product_basis(self) -> bool:
        """Whether a state is a real matrix over the states of the up and of the down spins."""
        return self.is_real and self.conserves_spin

    @cached_property
    def bath_scale(self) -> float:
        return max(bath._scale for _, bath in self.baths)

    @cached_property
    def interaction_scale(self) -> float:
        return float(np.abs(self.interaction).max())

    @cached_property
    def scale(self) -> float:
        """The largest energy in the problem."""
        local = np.abs(self.levels).max(), self.interaction_scale
        return float(max(self.bath_scale, *local, self.first_matsubara)) or 1.0

    def hybridization(self, z: Array) -> Array:
        """Δ[*z.shape, a, b]."""
        values = {bath: as_matrices(bath, z) for bath in {bath for _, bath in self.baths}}
        delta = np.zeros((*z.shape, self.n_flavors, self.n_flavors), complex)
        for flavors, bath in self.baths:
            delta[..., np.array(flavors)[:, None], flavors] = values[bath]
        return delta

    def green(self, z: Array, sigma: Array) -> Array:
        """G by Dyson's equation. Like Σ, it has the axes [..., z, a, b]."""
        free = z[:, None, None] * np.eye(self.n_flavors) - self.levels - self.hybridization(z)
        inverse = free - sigma
        joined = inverse.reshape(-1, self.n_flavors, self.n_flavors).any(axis=0)
        green = np.zeros_like(inverse)
        for flavors in connected_sets(self.n_flavors, np.argwhere(np.triu(joined, 1))):
            block = submatrix(inverse, flavors)
            block = 1 / block if len(flavors) == 1 else np.linalg.inv(block)
            green[..., np.array(flavors)[:, None], flavors] = block
        return green

    def widths(self, y: Array) -> Array:
        """−Im Δ(iy) of each flavor, at its own y."""
        return np.asarray(-np.diagonal(diagonal(self.hybridization(1j * y))).imag)

    def clusters(self) -> list[list[int]]:
        """The sets of orbitals that no hopping, bath or interaction joins to one another."""
        n = self.n_orbitals
        by_orbital = self.interaction.reshape((2, n) * 4).any(axis=(0, 2, 4, 6))
        return connected_sets(n, [*(np.mod(x, n) for x in self.links), *np.argwhere(by_orbital)])

    def restricted(self, orbitals: list[int]) -> "Problem":
        """To orbitals whose baths reach no others."""
        kept = self.flavors_of(orbitals)
        return Problem(
            tuple(
                BathBlock(tuple(map(kept.index, flavors)), bath)
                for flavors, bath in self.baths
                if flavors[0] in kept
            ),
            submatrix(self.levels, kept),
            self.interaction[np.ix_(*[kept] * 4)],
            self.beta,
        )
