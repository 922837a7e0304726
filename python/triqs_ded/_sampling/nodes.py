"""Where in the upper half plane a sample matches its bath.

The lowest node is imaginary and fixed. The others are spread over ln|z| wherever the bath is a
continuum. They are jittered, and tilted towards a random side of the real axis, the more so the
higher they lie: that moves the poles through the Hubbard bands and leaves the low energies quiet.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.numerics import Array, smooth_step
from .._problem.scales import continuum


class _Style(NamedTuple):
    jitter: float
    """The range of the highest node, in e-folds."""
    tilt: float
    """The largest random angle from the imaginary axis."""
    band_tilt: float
    """The least angle at the Hubbard bands."""
    emphasis: float
    """The extra density of nodes at the Hubbard bands."""
    approach: float
    """There, the largest angle from the real axis over the spacing of the nodes in e-folds."""
    anchors: int
    """The number of fixed nodes far out. The others do not reach beyond a narrow bath, so it needs
    one to pin the moments of Δ."""


_WIDE = _Style(jitter=2.4, tilt=0.8, band_tilt=0.55, emphasis=0.0, approach=np.inf, anchors=0)
_NARROW = _Style(jitter=1.2, tilt=1.1, band_tilt=0.0, emphasis=2.5, approach=0.35, anchors=1)
_FEWEST_NODES = 4
"""With fewer, none can be spared for the real axis; they form a plain geometric ladder."""
_GRAZING = 0.1
"""The slope of the line above the real axis on which a gapped bath is matched on average."""
_GAPPED = (0.03, 0.1)
"""A bath counts as gapped as −Im Δ at the lowest node falls through these shares of its peak."""
_FAINT = 0.02
_RAY = np.exp(0.43j * np.pi)
_DISTINCT = 48
"""Random numbers are rounded to this many values, so that Δ is needed at few points."""


class NodeRule:
    def __init__(
        self, baths: list[Callable[[Array], Array]], lowest: float, highest: float
    ) -> None:
        self._fixed = 1j * np.array([lowest, highest / 2])
        self._logs = np.linspace(np.log(2 * lowest), np.log(1.4 * highest), 80)
        rays = 1j * np.exp(self._logs) * np.array([[_RAY], [_RAY.conjugate()]])
        # The faint remains of a continuum, as inside a Mott gap, deserve no nodes.
        strength = np.array([-bath(rays).imag for bath in baths]) + 1e-300
        strength /= strength + _FAINT * strength.max()
        seen = np.array([continuum(bath, rays) for bath in baths])
        self._continuum = np.mean(seen * strength, axis=(0, 1)) + 1e-6
        beyond = np.mean([continuum(bath, np.array([1.5j * highest])) for bath in baths])
        self._narrow_share = 1 - smooth_step(float(beyond), 0.4, 0.85)
        band_edge = np.log(highest / 30), np.log(highest / 8)
        self._line = np.exp(np.r_[self._logs[::-1], self._logs]) * np.repeat(
            [-1, 1], len(self._logs)
        )
        self._line = self._line + 1j * _GRAZING * np.abs(self._line)
        damping = np.mean([-bath(self._line).imag for bath in baths], axis=0) + 1e-300
        self._weight_below = np.cumsum(damping**2 * np.abs(self._line))
        at_zero = np.mean([-bath(self._fixed[:1]).imag for bath in baths])
        self._gapped_share = 1 - smooth_step(float(at_zero / damping.max()), *_GAPPED)
        self._in_bands = np.array([smooth_step(x, *band_edge) for x in self._logs])

    @property
    def span(self) -> float:
        """The number of e-folds in energy over which the bath is a continuum."""
        return float(self._continuum.mean() * (self._logs[-1] - self._logs[0]))

    def draw(self, points: Array) -> tuple[Array, Array]:
        """From two uniform numbers for each node: the nodes [sample, node], and for each sample
        one more node, which is matched on average."""
        n_nodes = points.shape[1] // 2
        u = (np.floor(points * _DISTINCT) + 0.5) / _DISTINCT
        if n_nodes < _FEWEST_NODES:
            return self._ladder(u, n_nodes)
        narrow = points[:, 1] < self._narrow_share
        nodes, extra = np.empty((len(u), n_nodes), complex), np.empty(len(u), complex)
        for style, chosen in ((_NARROW, narrow), (_WIDE, ~narrow)):
            if chosen.any():
                nodes[chosen], extra[chosen] = self._place(u[chosen], n_nodes, style)
        return nodes, extra

    def _ladder(self, u: Array, n_nodes: int) -> tuple[Array, Array]:
        lowest, anchor = self._fixed
        ratio = max(abs(anchor / lowest) * n_nodes / 4, 3)
        ranks = np.linspace(0, 1, n_nodes)
        shake = 0.5 * (u[:, 1::2] - 0.5) + 0.6j * (u[:, ::2] - 0.5)
        extra = lowest * ratio ** (0.2 + 0.6 * u[:, 0])
        # Seen from these nodes, a distant band always gets the same levels. Matching it on average
        # near the real axis makes them sweep through it.
        quantiles = self._weight_below / self._weight_below[-1]
        in_band = self._line[np.searchsorted(quantiles, u[:, 0])]
        gapped = u[:, 1] < self._gapped_share
        return lowest * ratio**ranks * np.exp(ranks * shake), np.where(gapped, in_band, extra)

    def _place(self, u: Array, n_nodes: int, style: _Style) -> tuple[Array, Array]:
        n_free = n_nodes - 1 - style.anchors
        density = self._continuum * (1 + style.emphasis * self._in_bands)
        density /= density.sum()
        quantiles = np.cumsum(density) - density / 2
        spacing = 2 * (self._logs[1] - self._logs[0]) / (n_free * density)
        least_tilt = self._in_bands * np.maximum(
            np.pi / 2 - style.approach * spacing, style.band_tilt
        )

        def node(rank: Array, tilt: Array, side: Array) -> Array:
            angle = side * np.maximum(tilt, np.interp(rank, quantiles, least_tilt))
            return np.asarray(1j * np.exp(np.interp(rank, quantiles, self._logs) + 1j * angle))

        # The highest nodes vary most, and get the best-stratified numbers.
        centres = (np.arange(n_free)[::-1] + 0.5) / n_free
        signed = 2 * u[:, 2 : 2 + 2 * n_free : 2] - 1
        offsets = u[:, 3 : 3 + 2 * n_free : 2] - 0.5
        reach = min(style.jitter / self.span, 1.0) * centres**1.3
        ranks = 1 - np.abs(1 - np.abs(centres + reach * offsets))
        free = node(ranks, style.tilt * np.abs(signed) * ranks, np.sign(signed))
        fixed = np.tile(self._fixed[: 1 + style.anchors], (len(u), 1))
        # The odd factor keeps this node from landing on one of the others.
        extra = 1.003 * node(np.abs(2 * u[:, 0] - 1), np.zeros(len(u)), np.sign(u[:, 0] - 0.5))
        return np.c_[fixed, free], extra
