"""Finds which elements of G vanish, and which are equal, by any symmetry of the problem.

The group itself is not needed, and may be continuous, as for a Slater interaction. A few orders of
perturbation theory with arbitrary coefficients give a matrix that has the symmetries of G and no
others. A channel is a set of flavors that G joins.
"""

import numpy as np

from .._base.numerics import Array, connected_sets, submatrix

Channels = list[list[list[int]]]
"""Sets of channels with equal G, each channel a list of flavors."""

_EQUAL = 1e-10
"""The generic matrix has elements up to 1. This is above rounding, and below real differences."""
_DISTINCT = 1e-6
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


def generic_matrix(one_body: Array, interaction: Array, seed: int = 0) -> Array:
    """`one_body` are Hermitian matrices that span the levels and the hybridization."""
    rng = np.random.default_rng(seed)
    v, unit = interaction / (np.abs(interaction).max() or 1.0), np.eye(len(interaction))
    x = np.zeros_like(unit)
    for _ in range(_ROUNDS):
        given = _normalized(np.tensordot(rng.uniform(1, 2, len(one_body)), one_body, 1))
        y = np.linalg.inv(1.3 * unit - (given + x) / 2)
        x = _normalized(given + y / 3 + _normalized(_diagrams(0.6 * unit + x / 2, y / 2, v)))
    return x


def _ordered(generic: Array) -> list[list[int]]:
    """The channels, each in an order that equal ones share where it can be told."""
    rank = np.round(np.diagonal(generic).real / _DISTINCT)
    channels = connected_sets(len(generic), np.argwhere(np.abs(generic) > _EQUAL))
    return [sorted(channel, key=lambda a: rank[a]) for channel in channels]


def aligning_phases(generic: Array) -> Array:
    """Phases for the flavors with which channels that differ by phases alone become equal. They
    make positive the first elements that join each channel, and are signs for a real matrix."""
    phases = np.ones(len(generic), generic.dtype)
    for channel in _ordered(generic):
        reached = channel[:1]
        for a in reached:
            for b in channel:
                if b not in reached and abs(generic[a, b]) > _DISTINCT:
                    phases[b] = phases[a] * abs(generic[a, b]) / generic[a, b]
                    reached.append(b)
    return phases


def find_channels(generic: Array, *others: Array) -> Channels:
    """A complex problem needs a second generic matrix. Phases can make any one Hermitian 2 x 2
    block real, and so equal to its time-reversed image, although their G are transposes."""
    sets: Channels = []
    generics = np.array([generic, *others])
    for channel in _ordered(generic):
        for equal in sets:
            known, block = submatrix(generics, equal[0]), submatrix(generics, channel)
            if known.shape == block.shape and np.abs(known - block).max() <= _EQUAL:
                equal.append(channel)
                break
        else:
            sets.append([channel])
    return sets


def channel_permutations(operations: list[Array], channels: Channels) -> list[list[int]]:
    """Of permutation matrices with phases, those that move each channel as a whole, as lists of the
    flavors' images."""
    found = []
    for matrix in operations:
        image, phases = np.abs(matrix).argmax(axis=0), matrix.sum(axis=0)
        if all(
            image[channel].tolist() in equal and np.allclose(phases[channel], phases[channel[0]])
            for equal in channels
            for channel in equal
        ):
            found.append(image.tolist())
    return found
