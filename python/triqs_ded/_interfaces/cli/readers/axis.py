"""Tells Matsubara frequencies from real ones."""

import numpy as np

from ...._base.numerics import Array
from ..errors import CommandError

_MIRROR_TOLERANCE = 0.03


def implied_beta(wn: Array) -> float | None:
    """The β of which these are the first Matsubara frequencies, to the digits of a table."""
    if len(wn) < 2:
        return None
    multiples = 2 * np.arange(len(wn)) + 1
    unit = wn.sum() / multiples.sum()
    if not np.allclose(wn / unit, multiples, rtol=1e-4, atol=2e-3):
        return None
    return float(f"{np.pi / unit:.6g}")


def detect_axis(source: str, frequencies: Array, imaginary: Array) -> str:
    below, above = imaginary[frequencies < 0].sum(), imaginary[frequencies > 0].sum()
    both_signs = frequencies[0] < 0 < frequencies[-1]
    # A symmetric real grid without zero has odd multiples too, but its Im keeps one sign.
    one_side = frequencies[frequencies > 0] if frequencies[-1] > 0 else -frequencies[::-1]
    odd_multiples = implied_beta(one_side) and frequencies.all()
    if odd_multiples and (not both_signs or np.sign(below) * np.sign(above) < 0):
        return "matsubara"
    if both_signs:
        return "real"
    raise CommandError(
        f"the frequencies in {source} run from {frequencies[0]:g} to {frequencies[-1]:g} and are "
        "not (2n + 1) pi / beta; give --axis real if the whole bath lies on one side of the Fermi "
        "level, or --axis matsubara if they are imaginary frequencies"
    )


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
