"""From h_loc0 + Δ over the flavors to levels and independent baths. Plain arrays only."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..._base.numerics import Array, connected_sets, submatrix
from ..._problem.baths.blocks import across
from ..._problem.problem import BathBlock
from .bath_maker import BathMaker
from .table import Yardstick
from .unsupported import TermFilter


class OneBody(NamedTuple):
    levels: Array
    """With the local hopping."""
    baths: list[BathBlock]
    values: Array
    """The input, less what was dropped."""


class _Part(NamedTuple):
    """What the real, or the imaginary, parts of all hoppings and couplings contribute."""

    values: Array
    """[frequency, a, b]."""
    threshold: float
    hopping: Array
    """The constant in each off-diagonal element."""
    varies: Array
    """Whether an element is more than that."""


def _hopping(element: Array, yardstick: Yardstick, least: float) -> float:
    """The constant in an off-diagonal element. It is exact if the element is nothing else."""
    if yardstick.is_noise(element):
        return 0.0
    constant = yardstick.mean(element).real
    if not yardstick.is_negligible(element - constant, 0.0):
        constant = yardstick.limit(element).real
    return float(constant) if abs(constant) > least else 0.0


def _part(values: Array, yardstick: Yardstick, threshold: float, *, imaginary: bool) -> _Part:
    size = values.shape[-1]
    sign, unit = (-1, 1j) if imaginary else (1, 1)
    values = (values + sign * values.swapaxes(1, 2)) / 2
    hopping, varies = np.zeros((size, size), complex), np.zeros((size, size), bool)
    for a, b in combinations(range(size), 2):
        element = values[:, a, b] / unit
        if yardstick.size(element) <= max(yardstick.rounding, threshold):
            values[:, a, b] = values[:, b, a] = 0
            continue
        is_costly = imaginary or a < size // 2 <= b
        least = max(yardstick.tiny if is_costly else yardstick.rounding, threshold)
        constant = _hopping(element, yardstick, least)
        hopping[a, b], hopping[b, a] = unit * constant, sign * unit * constant
        varies[a, b] = not yardstick.is_negligible(element - constant, threshold)
    return _Part(values, threshold, hopping, varies)


def split_one_body(values: Array, term_filter: TermFilter, places: list[str]) -> OneBody:
    """`places` names each flavor, for messages."""
    yardstick, rules = term_filter.yardstick, term_filter.rules
    real = _part(values, yardstick, rules.off_diag_threshold, imaginary=False)
    threshold = max(rules.imag_threshold, rules.off_diag_threshold)
    imaginary = _part(values, yardstick, threshold, imaginary=True)
    sets = connected_sets(len(places), np.argwhere(real.varies | imaginary.varies))

    # A bath is real, and far cheaper, if its imaginary parts are no more than local hopping.
    complex_sets = [own for own in sets if submatrix(imaginary.varies, own).any()]
    in_complex_bath = np.zeros(real.varies.shape, bool)
    for own in complex_sets:
        in_complex_bath[np.ix_(own, own)] = True
    levels, kept = np.zeros_like(real.hopping), np.zeros_like(values)
    for part, in_bath, what in (
        (real, ~across(sets), "an off-diagonal hybridization"),
        (imaginary, in_complex_bath, "complex hopping"),
    ):
        levels += part.hopping * ~in_bath
        kept += part.values * in_bath
        dropped = yardstick.size((part.values - part.hopping) * ~in_bath)
        term_filter.drop_noise(f"{yardstick.table.name} has {what}", dropped, part.threshold)

    make_bath, baths = BathMaker(term_filter), []
    for own in sets:
        made = make_bath(submatrix(kept, own), "; ".join(places[a] for a in own))
        rows, columns = np.ix_(own, own)
        levels[rows, columns] += made.levels
        kept[:, rows, columns] = made.delta
        baths.append(BathBlock(tuple(own), made.bath))
    return OneBody(levels, baths, levels + kept)
