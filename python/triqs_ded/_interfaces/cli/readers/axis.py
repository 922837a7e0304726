"""Tells Matsubara frequencies from real ones."""

import numpy as np

from ...._base.numerics import Array
from ...._problem.baths.frequencies import implied_beta, leading_count
from ..errors import CommandError

_MIRROR_TOLERANCE = 0.03


def detect_axis(source: str, frequencies: Array, values: Array) -> str:
    imaginary = values.imag if np.iscomplexobj(values) else values
    below, above = imaginary[frequencies < 0].sum(), imaginary[frequencies > 0].sum()
    both_signs = frequencies[0] < 0 < frequencies[-1]
    # A symmetric real grid without zero has odd multiples too, but its Im keeps one sign.
    one_side = frequencies[frequencies > 0] if frequencies[-1] > 0 else -frequencies[::-1]
    odd_multiples = (
        frequencies.all()
        and leading_count(one_side) >= min(len(one_side), 3)
        and implied_beta(one_side)
    )
    if odd_multiples and (not both_signs or np.sign(below) * np.sign(above) < 0):
        return "matsubara"
    if both_signs:
        return "real"
    span = f"the points of {source} run from {frequencies[0]:g} to {frequencies[-1]:g}"
    real = "--axis real if the whole bath lies on one side of the Fermi level"
    if frequencies[0] in (0, 1) and np.all(np.diff(frequencies) == 1):
        real += ". If they count Matsubara frequencies, write (2n + 1) pi / beta in their place"
    if frequencies[0] == 0:
        raise CommandError(f"{span}; give --axis tau if they are imaginary times, or {real}")
    imaginary_axis = "--axis matsubara if they are imaginary frequencies, or " * bool(
        frequencies[-1]
    )
    raise CommandError(f"{span}, and not as (2n + 1) pi / beta; give {imaginary_axis}{real}")


def mirror_mismatch(mirrored: Array, above: Array) -> float:
    """How far the two signs of the lowest frequencies disagree, or zero if noise explains it."""
    shared = min(mirrored.shape[-1], above.shape[-1], 20)
    mismatch = float(np.abs(mirrored[..., :shared] - above[..., :shared]).max(initial=0))
    return mismatch if mismatch > _MIRROR_TOLERANCE * np.abs(above).max() else 0.0


def positive_half(source: str, frequencies: Array, values: Array) -> tuple[Array, Array]:
    """Drops the negative Matsubara frequencies, whose values must be the complex conjugates."""
    if not frequencies.all():
        raise CommandError(
            f"{source} has a frequency of 0, which is no fermionic Matsubara frequency; give the "
            "frequencies (2n + 1) pi / beta and not n, or check --axis and --columns"
        )
    split = int(np.count_nonzero(frequencies < 0))
    below, above = values[..., :split][..., ::-1], values[..., split:]
    mirrored = below.conj() if np.iscomplexobj(values) else -below
    if split == len(frequencies):
        return -frequencies[::-1], mirrored
    if mismatch := mirror_mismatch(mirrored, above):
        raise CommandError(
            f"{source} is read as Matsubara data, but its values at -wn miss the complex "
            f"conjugates of those at wn by {mismatch:.3g}; check --axis and --columns"
        )
    return frequencies[split:], above
