"""The temperature of Matsubara frequencies, which count only to the digits that they have."""

import numpy as np

from ..._base.numerics import Array

_MOST_DIGITS = 13
_COARSEST = 0.25
"""In units of π / β. With more rounding allowed, any even grid would pass for Matsubara's."""
_ABSOLUTE, _RELATIVE = 4e-3, 2e-4
"""In units of π / β and of the frequency: what single precision or a short π leaves."""


def _are_whole(values: Array) -> bool:
    return bool(np.all(np.abs(values - values.round()) <= 1e-14 * values))


def significant_digits(values: Array) -> int:
    """The fewest that write all these positive numbers."""
    mantissas = values / 10 ** np.floor(np.log10(values))
    counts = (k for k in range(1, _MOST_DIGITS) if _are_whole(mantissas * 10 ** (k - 1)))
    return next(counts, _MOST_DIGITS)


def printed_rounding(values: Array) -> Array:
    """Half a unit in the last place of positive numbers that were printed in one format, be it
    with a fixed number of decimals or of digits."""
    exponents = np.floor(np.log10(values))
    places = np.arange(exponents.min(), exponents.min() - _MOST_DIGITS, -1)
    last = next((place for place in places if _are_whole(values / 10**place)), places[-1])
    return np.asarray(10 ** np.maximum(last, exponents - significant_digits(values) + 1) / 2)


def exact_frequencies(wn: Array, beta: float) -> Array | None:
    """The Matsubara frequencies of this β for which `wn` stand, or None if they stand for none."""
    unit = np.pi / beta
    exact = unit * (2 * np.floor(wn / (2 * unit)) + 1)
    rounding = np.minimum(printed_rounding(wn), _COARSEST * unit)
    fits = np.abs(wn - exact) <= rounding + _ABSOLUTE * unit + _RELATIVE * wn
    return np.asarray(exact) if fits.all() else None


def leading_count(wn: Array) -> int:
    """How many frequencies go as 1, 3, 5, … before the first gap."""
    follows = np.abs(np.diff(wn) / (2 * wn[0]) - 1) < 0.45
    return 1 + int(np.argmin(np.r_[follows, False]))


def _roundest(low: float, high: float) -> float:
    """The β in this range that has the fewest digits, or whose temperature has."""
    middle = (low + high) / 2
    for digits in range(1, _MOST_DIGITS):
        for beta in (float(f"{middle:.{digits}g}"), 1 / float(f"{1 / middle:.{digits}g}")):
            if low <= beta <= high:
                return beta
    return middle


def implied_beta(wn: Array) -> float | None:
    """The β whose Matsubara frequencies these are, from the first one on; None if there is none."""
    if len(wn) < 2:
        return None
    count = leading_count(wn)
    first, multiples = wn[:count], 2 * np.arange(count) + 1
    unit = first.sum() / multiples.sum()
    rounding = np.minimum(printed_rounding(wn)[:count], _COARSEST * unit)
    least, most = np.max((first - rounding) / multiples), np.min((first + rounding) / multiples)
    if count > 1 and np.allclose(first, unit * multiples, rtol=1e-11, atol=0):
        beta = float(f"{np.pi / unit:.10g}")
    elif least <= most:
        beta = _roundest(np.pi / most, np.pi / least)
    else:
        beta = float(f"{np.pi / unit:.6g}")
    return None if exact_frequencies(wn, beta) is None else beta
