"""Uniform random numbers that depend on the seed and on the index of the sample alone.

All spins and orbitals of a sample share them. With numbers of their own, equal orbitals would feel
a random crystal field, which freezes a moment that no average of Σ sets free again.
"""

import numpy as np

from .._base.numerics import Array

N_BLOCKS = 16
"""Sample i belongs to block i % N_BLOCKS. The blocks are independent, and give the error bars."""
CHUNK = 4 * N_BLOCKS
"""Samples are made this many at a time, so that no rounding depends on how the work is shared."""

_PRIMES = [p for p in range(2, 400) if all(p % q for q in range(2, p)) and p != 5]
_STEPS = np.r_[(np.sqrt(5) - 1) / 2, np.sqrt(_PRIMES) % 1]


def independent_points(seed: int, chunk: int, dimensions: int) -> Array:
    return np.random.default_rng([seed, 0, chunk]).random((CHUNK, dimensions))


def stratified_points(seed: int, chunk: int, dimensions: int) -> Array:
    """Each block is a Kronecker sequence with its own random shift. It fills the cube evenly at
    any length, and best along the first dimension."""
    shifts = np.random.default_rng([seed, 0]).random((dimensions, N_BLOCKS)).T
    index = chunk * CHUNK + np.arange(CHUNK)
    steps = _STEPS[:dimensions]
    return np.asarray((shifts[index % N_BLOCKS] + (index // N_BLOCKS)[:, None] * steps) % 1)


def thermal_points(seed: int, start: int, stop: int) -> Array:
    """One number for each sample, with which it draws its thermal states."""
    shifts, index = np.random.default_rng([seed, 1]).random(N_BLOCKS), np.arange(start, stop)
    return np.asarray((shifts[index % N_BLOCKS] + index // N_BLOCKS * _STEPS[-1]) % 1)
