"""Rotates each model's bath so that few determinants carry its low states.

In the eigenvectors of the bath's density matrix, the natural orbitals, all but a few modes are
nearly full or nearly empty. The rotation changes no result of an uncut calculation.
"""

import numpy as np

from .._base.numerics import Array
from .._sampling.constraint import fermi


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def mean_field_density(reference: Array, n_flavors: int, spread: float, beta: float) -> Array:
    """The density matrices of free models whose impurity levels fluctuate by `spread`, as the
    interaction makes them do. `reference` is [sample, mode, mode]."""
    impurity = np.diag(np.arange(reference.shape[-1]) < n_flavors)
    total = np.zeros_like(reference)
    for shift, share in ((0, 0.5), (spread, 0.25), (-spread, 0.25)):
        levels, states = np.linalg.eigh(reference + shift * impurity)
        total += share * (states * fermi(levels, beta)[:, None]) @ _adjoint(states)
    return total


def in_natural_orbitals(
    one_body: Array, density: Array, clusters: list[list[int]], n_flavors: int
) -> Array:
    rotation = np.tile(np.eye(one_body.shape[-1], dtype=one_body.dtype), (len(one_body), 1, 1))
    for modes in clusters:
        bath = [mode for mode in modes if mode >= n_flavors]
        block = np.ix_(range(len(one_body)), bath, bath)
        rotation[block] = np.linalg.eigh(density[block])[1]
    rotated = _adjoint(rotation) @ one_body @ rotation
    return np.asarray((rotated + _adjoint(rotated)) / 2)
