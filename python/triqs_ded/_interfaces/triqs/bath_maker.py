"""From a diagonal block of h_loc0 + Δ to its levels and its bath. Plain arrays only."""

from typing import NamedTuple

import numpy as np

from ..._base.numerics import Array, hermitian_part
from ..._problem.baths import Bath, DiscreteBath, MatsubaraBath, RealAxisBath
from ..._problem.baths.hermitian import trace
from ..._problem.baths.matsubara import informative_length
from .unsupported import TermFilter


class Made(NamedTuple):
    levels: Array
    delta: Array
    """[frequency, a, b], as it was given to the bath."""
    bath: Bath


class BathMaker:
    """Blocks whose Δ agree to rounding get one bath, so that their symmetry is exact."""

    def __init__(self, term_filter: TermFilter) -> None:
        self._term_filter, self._yardstick = term_filter, term_filter.yardstick
        self._made: list[Made] = []

    def __call__(self, block: Array, place: str) -> Made:
        yardstick = self._yardstick
        known = [made for made in self._made if made.delta.shape == block.shape]
        shifted = [made._replace(levels=self._constant(block - made.delta)) for made in known]
        for made in known + shifted:
            if yardstick.size(block - made.levels - made.delta) <= yardstick.rounding:
                break
        else:
            made = self._make(block, f"{yardstick.table.name} ({place})")
        self._made.append(made)
        return made

    def _constant(self, block: Array) -> Array:
        return hermitian_part(self._yardstick.mean(block))

    def _make(self, block: Array, name: str) -> Made:
        yardstick, table = self._yardstick, self._yardstick.table
        levels = self._constant(block)
        delta = block - levels
        if yardstick.size(delta) <= yardstick.rounding or yardstick.is_noise(delta):
            self._term_filter.drop_noise(
                f"{name} has a hybridization that only scatters", yardstick.size(delta)
            )
            atom = DiscreteBath([], [] if len(levels) == 1 else np.zeros((0, len(levels))))
            return Made(levels, np.zeros_like(delta), atom)
        if yardstick.size(hermitian_part(delta)) <= yardstick.rounding:
            delta = delta - hermitian_part(delta)
        elif table.real_axis or informative_length(table.frequencies, trace(delta)) == len(delta):
            levels = hermitian_part(yardstick.limit(block))
            delta = block - levels
        kind = RealAxisBath if table.real_axis else MatsubaraBath
        try:
            bath = kind(table.frequencies, delta[:, 0, 0] if len(levels) == 1 else delta)
        except ValueError as error:
            raise ValueError(f"the hybridization of {name} is unusable: {error}") from None
        return Made(levels, delta, bath)
