"""Sparse operators on the Fock space of the flavors.

Bit a of a state's index is the occupation of flavor a. The state is the product of its creators,
in rising order from left to right, on the vacuum.
"""

from functools import cache
from typing import Any

import numpy as np

from .._base.numerics import Array

Sparse = Any


def particle_numbers(n_flavors: int) -> Array:
    return np.asarray((np.arange(1 << n_flavors)[:, None] >> np.arange(n_flavors) & 1).sum(axis=1))


@cache
def ladders(n_flavors: int) -> list[Sparse]:
    """d†₀, d₀, d†₁, d₁, …"""
    from scipy import sparse

    states, signs = np.arange(1 << n_flavors), (-1.0) ** particle_numbers(n_flavors)
    operators = []
    for bit in 1 << np.arange(n_flavors):
        empty = states[states & bit == 0]
        creator = sparse.csr_matrix(
            (signs[empty & (bit - 1)], (empty | bit, empty)), shape=(len(states),) * 2
        )
        operators += [creator, creator.T.tocsr()]
    return operators


def combination(coefficients: Array, operators: list[Sparse]) -> Sparse:
    from scipy import sparse

    terms = (coefficients[k] * operators[k] for k in np.flatnonzero(coefficients))
    return sum(terms, sparse.csr_matrix(operators[0].shape))


def one_body_operator(matrix: Array) -> Sparse:
    """Σ matrix[a, b] d†_a d_b."""
    x = ladders(len(matrix))
    return sum(x[2 * a] @ combination(row, x[1::2]) for a, row in enumerate(matrix))


def interaction_operator(v: Array) -> Sparse:
    """¼ Σ V[a,b,c,d] d†_a d†_b d_d d_c."""
    d, upper = ladders(len(v))[1::2], np.triu_indices(len(v), 1)
    pairs = [d[b] @ d[a] for a, b in zip(*upper, strict=True)]
    rows = v[upper][:, upper[0], upper[1]]
    return sum(pair.T @ combination(row, pairs) for pair, row in zip(pairs, rows, strict=True))


def spin_squared(n_orbitals: int) -> Sparse:
    unit = np.eye(n_orbitals)
    lowering = one_body_operator(np.kron([[0, 0], [1, 0]], unit))
    along = one_body_operator(np.kron(np.diag([0.5, -0.5]), unit))
    return lowering @ lowering.T + along @ along + along
