"""Where in the upper half plane a sample matches its bath.

The lowest node is imaginary and fixed. The others are spread over ln|z| wherever the bath is a
continuum. They are jittered, and tilted towards a random side of the real axis, the more so the
higher they lie: that moves the poles through the Hubbard bands and leaves the low energies quiet.
"""

import numpy as np

from .._baths import Bath
from .._scales import continuum, smooth_step
from .._types import Array

JITTER = 1.5
"""Of the highest node, in spacings."""
TILT = 0.35 * np.pi
APPROACH = 0.4
"""In a narrow band, a node's angle from the real axis over the spacing of the nodes in ln|z|."""
EMPHASIS = 1.0
"""The extra density of nodes at the Hubbard bands of a narrow bath."""
ANCHOR = 0.5
_RAY = np.exp(0.43j * np.pi)
_DISTINCT = 48
"""Random numbers are rounded to this many values, so that Δ is needed at few points."""


class NodeRule:
    def __init__(self, baths: list[Bath], n_nodes: int, lowest: float, highest: float) -> None:
        self._n_nodes, self._lowest, self._highest = n_nodes, lowest, highest
        self._logs = np.linspace(np.log(2 * lowest), np.log(highest), 80)
        radii = np.exp(self._logs)
        rays = 1j * radii * np.array([[_RAY], [_RAY.conjugate()]])
        self._continuum = np.mean([continuum(bath, rays) for bath in baths], axis=(0, 1)) + 1e-6
        beyond = np.mean([continuum(bath, np.array([0.5j * highest])) for bath in baths])
        self.narrowness = 1 - smooth_step(float(beyond), 0.3, 0.8)
        """1 if the bath ends below the highest scale, and 0 if it goes on."""
        self._in_bands = radii**2 / (radii**2 + (highest / 8) ** 2)

    @property
    def dimensions(self) -> int:
        return 2 * self._n_nodes

    @property
    def span(self) -> float:
        """The number of e-folds in energy over which the bath is a continuum."""
        return float(self._continuum.mean() * (self._logs[-1] - self._logs[0]))

    def draw(self, points: Array) -> tuple[Array, Array]:
        """The nodes [sample, node], and for each sample the node that is matched on average."""
        u = (np.floor(points * _DISTINCT) + 0.5) / _DISTINCT
        # With fewer nodes, none can be spared for the anchor.
        narrow = (points[:, 1] < self.narrowness) & (self._n_nodes >= 4)
        nodes, extra = np.empty((len(u), self._n_nodes), complex), np.empty(len(u), complex)
        for kind in np.unique(narrow):
            nodes[narrow == kind], extra[narrow == kind] = self._place(u[narrow == kind], kind)
        return nodes, extra

    def _place(self, u: Array, narrow: bool) -> tuple[Array, Array]:
        n_free = self._n_nodes - 1 - int(narrow)
        density = self._continuum * (1 + EMPHASIS * narrow * self._in_bands)
        density /= density.sum()
        quantiles = np.cumsum(density) - density / 2
        spacing = 2 * (self._logs[1] - self._logs[0]) / (max(n_free, 1) * density)
        least_tilt = narrow * self._in_bands * np.maximum(np.pi / 2 - APPROACH * spacing, 0)

        def node(rank: Array, tilt: Array, side: Array) -> Array:
            angle = np.maximum(tilt, np.interp(rank, quantiles, least_tilt))
            return np.asarray(
                1j * np.exp(np.interp(rank, quantiles, self._logs) + 1j * side * angle)
            )

        # The highest nodes vary most, and get the best-stratified numbers.
        centres = (np.arange(n_free)[::-1] + 0.5) / max(n_free, 1)
        signed, jitter = 2 * u[:, 2 : 2 + 2 * n_free : 2] - 1, u[:, 3 : 3 + 2 * n_free : 2] - 0.5
        freedom = min(1.0, (self._n_nodes / 4) ** 2)
        ranks = 1 - np.abs(1 - np.abs(centres * (1 + freedom * JITTER * jitter / max(n_free, 1))))
        free = node(ranks, freedom * TILT * np.abs(signed) * ranks, np.sign(signed))
        # Beyond a narrow band the free nodes do not reach. An anchor there pins the moments of Δ.
        fixed = np.tile(
            1j * np.array([self._lowest, ANCHOR * self._highest][: 1 + int(narrow)]), (len(u), 1)
        )
        # The odd offset keeps this node from landing on one of the others.
        extra = 1.003 * node(np.abs(2 * u[:, 0] - 1), np.zeros(len(u)), np.sign(u[:, 0] - 0.5))
        return np.c_[fixed, free], extra
