"""Finite baths for a gapped Δ: evenly spaced levels that sweep through its bands.

Matching at nodes blurs the edges of a narrow band, and the Hubbard bands answer with humps. Here
each level takes the weight that the density has at its own energy, so the mean of the samples is Δ
on the whole real axis. A single sample is only a rough quadrature, which suffices where the bands
are narrow and far from the Fermi level.
"""

import numpy as np

from .._base.numerics import Array
from .._problem.baths import Bath

_CELLS = 800
"""On each side of the gap."""
_FAINT = 0.2
"""Where the density is below this share of its peak, levels come more rarely and keep a weight."""
_LARGEST_SCATTER = 0.1
"""Of Im Δ(iω) between the samples. The bias of Σ goes as its square."""
_LARGEST_LOSS = 3e-3
"""Of Im Δ(iω), by weight that lies in the gap or beyond the highest scale."""
_TRIALS = (np.arange(64)[:, None] * [1, 19, 27] % 64 + 0.5) / 64
"""A lattice in the unit cube."""


class SweptBath:
    def __init__(self, bath: Bath, gap: Array, highest: float, *, empty: bool = True) -> None:
        """In an `empty` gap, what little weight there is stems from a fit, and is left out."""
        starts = np.abs(gap) * (0.9 if empty else 0.01)
        below, above = (np.geomspace(start, 2 * highest, _CELLS) for start in starts)
        self._edges = np.r_[-below[::-1], above]
        sizes = np.diff(self._edges)
        centres = self._edges[:-1] + sizes / 2
        density = np.maximum(-bath(centres + 1e-9j * sizes).imag / np.pi, 0)
        density[_CELLS - 1] *= not empty
        # The levels are spaced as √|energy|: low ones count more, and a band should get several.
        rates = np.minimum(density / (_FAINT * density.max() or 1.0), 1)
        rates /= np.sqrt(np.maximum(np.abs(centres), np.abs(gap).min()))
        self._below = np.r_[0, np.cumsum(rates * sizes)]
        self._weights = density / np.where(rates > 0, rates, 1)
        self._points = 1j * np.geomspace(np.abs(gap).min() / 2, highest, 8)
        self._values = bath(self._points)
        self._lost = self._values - (1 / (self._points[:, None] - centres)) @ (density * sizes)

    def draw(self, u: Array, n_levels: int) -> tuple[Array, Array, Array]:
        """The constants, levels and couplings, from three uniform numbers for each sample. The two
        sides move independently: sums of their levels would otherwise stand still."""
        occupied, whole = self._below[_CELLS], self._below[-1]
        index, share = np.arange(n_levels), occupied / whole
        count = np.floor(n_levels * share + u[:, 2:3]).clip(share > 0.01, n_levels - (share < 0.99))
        is_below = index < count
        steps = np.where(is_below, occupied, whole - occupied)
        steps /= np.where(is_below, count, n_levels - count)
        measure = np.where(
            is_below, steps * (index + u[:, :1]), occupied + steps * (index - count + u[:, 1:2])
        )
        cells = np.searchsorted(self._below, measure, side="right") - 1
        within = (measure - self._below[cells]) / np.diff(self._below)[cells]
        levels = self._edges[cells] + within * np.diff(self._edges)[cells]
        constant = np.full(len(u), self._lost[-1].real)
        return constant, levels, np.sqrt(self._weights[cells] * steps)

    def serves(self, n_levels: int) -> bool:
        """Whether every sample is near Δ on the imaginary axis."""
        if n_levels < 2 or np.any(np.abs(self._lost.imag) >= -_LARGEST_LOSS * self._values.imag):
            return False
        _, levels, couplings = self.draw(_TRIALS, n_levels)
        found = np.sum(couplings[:, None] ** 2 / (self._points[:, None] - levels[:, None]), axis=-1)
        return bool(np.std(found.imag / self._values.imag, axis=0).max() < _LARGEST_SCATTER)
