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

_BITS = 32
_SOBOL = {
    0b11: [1],
    0b111: [1, 3],
    0b1011: [1, 3, 1],
    0b1101: [1, 1, 1],
    0b10011: [1, 1, 3, 3],
    0b11001: [1, 3, 5, 13],
}
"""From the second dimension on: primitive polynomials, and Joe and Kuo's direction numbers."""
DIMENSIONS = len(_SOBOL)
"""For the bath. One more draws the thermal states."""


def _direction_numbers(polynomial: int, first: list[int]) -> list[int]:
    degree, numbers = len(first), list(first)
    while len(numbers) < _BITS:
        following = numbers[-degree]
        for k in range(1, degree + 1):
            following ^= (polynomial >> (degree - k) & 1) * numbers[-k] << k
        numbers.append(following)
    return numbers


_DIRECTIONS = np.array([[1] * _BITS, *(_direction_numbers(*each) for each in _SOBOL.items())]).T
_DIRECTIONS <<= _BITS - 1 - np.arange(_BITS)[:, None]


def independent_points(seed: int, chunk: int, dimensions: int) -> Array:
    return np.random.default_rng([seed, 0, chunk]).random((CHUNK, dimensions))


def _sobol_points(seed: int, index: Array) -> Array:
    """Each block is a Sobol sequence with its own random digital shift. It fills the cube evenly,
    best at a power of two and along the first dimensions."""
    shifts = np.random.default_rng([seed, 0]).integers(1 << _BITS, size=(N_BLOCKS, DIMENSIONS + 1))
    bits = (index // N_BLOCKS)[:, None] >> np.arange(_BITS) & 1
    points = np.bitwise_xor.reduce(bits[..., None] * _DIRECTIONS, axis=1)
    return np.asarray(((points ^ shifts[index % N_BLOCKS]) + 0.5) / (1 << _BITS))


def stratified_points(seed: int, chunk: int) -> Array:
    return _sobol_points(seed, chunk * CHUNK + np.arange(CHUNK))[:, :DIMENSIONS]


def thermal_points(seed: int, start: int, stop: int) -> Array:
    """One number for each sample, with which it draws its thermal states."""
    return _sobol_points(seed, np.arange(start, stop))[:, DIMENSIONS]
