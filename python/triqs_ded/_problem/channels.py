"""Finds which elements of G vanish, and which are equal, by any symmetry of the problem.

The group itself is not needed, and may be continuous, as for a Slater interaction. A few orders of
perturbation theory with arbitrary coefficients give a matrix that has the symmetries of G and no
others. A flavor is a spin-orbital of the impurity, and a channel a set of flavors that G joins.
"""

import numpy as np

from .._base.numerics import Array, connected_sets

Channels = list[list[list[int]]]
"""Sets of channels with equal G, each channel a list of flavors."""

_EQUAL = 1e-10
"""The generic matrix has elements up to 1. This is above rounding, and below real differences."""
_ROUNDS = 4


def _diagrams(x: Array, y: Array, v: Array) -> Array:
    """Self-energies of the first three orders, with x and y as their lines."""
    n = len(x)
    first = np.einsum("abcd,db->ac", v, x)
    pairs, lines = v.reshape(n * n, n * n), np.kron(x, y)
    ladder = pairs @ lines @ pairs
    ladder = (ladder + 0.7 * ladder @ lines @ pairs / n).reshape(v.shape)
    crossed = v.transpose(0, 2, 3, 1).reshape(n * n, n * n)
    bubble = np.kron(y, x.T)
    ring = (crossed @ bubble @ crossed @ bubble @ crossed).reshape(v.shape)
    total = (
        first + (np.einsum("abcd,db->ac", ladder, y) + np.einsum("acdb,cb->ad", ring, x) / n) / n
    )
    return np.asarray(total + total.conj().T)


def _normalized(matrix: Array) -> Array:
    return np.asarray(matrix / (np.linalg.norm(matrix, 2) or 1.0))


def generic_matrix(one_body: list[Array], interaction: Array) -> Array:
    """`one_body` are Hermitian matrices that span the levels and the hybridization; `interaction`
    is antisymmetric."""
    rng = np.random.default_rng(0)
    v, unit = interaction / (np.abs(interaction).max() or 1.0), np.eye(len(interaction))
    x = np.zeros_like(unit)
    for _ in range(_ROUNDS):
        given = _normalized(np.tensordot(rng.uniform(1, 2, len(one_body)), one_body, 1))
        y = np.linalg.inv(1.3 * unit - (given + x) / 2)
        x = _normalized(given + y / 3 + _normalized(_diagrams(0.6 * unit + x / 2, y / 2, v)))
    return x


def find_channels(generic: Array) -> Channels:
    sets: Channels = []
    for channel in connected_sets(len(generic), np.argwhere(np.abs(generic) > _EQUAL)):
        block = generic[np.ix_(channel, channel)]
        for equal in sets:
            known = generic[np.ix_(equal[0], equal[0])]
            if known.shape == block.shape and np.abs(known - block).max() <= _EQUAL:
                equal.append(channel)
                break
        else:
            sets.append([channel])
    return sets


def channel_permutations(operations: list[Array], channels: Channels) -> list[list[int]]:
    """Of signed permutation matrices over the flavors, those that move each channel as a whole,
    as lists of the flavors' images."""
    found = {}
    for matrix in operations:
        image, signs = np.abs(matrix).argmax(axis=0), matrix.sum(axis=0)
        if all(
            image[channel].tolist() in equal and np.ptp(signs[channel]) == 0
            for equal in channels
            for channel in equal
        ):
            found[tuple(image)] = image.tolist()
    return list(found.values())
