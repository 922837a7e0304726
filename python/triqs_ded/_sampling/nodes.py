"""Where in the upper half plane a sample matches its bath.

The nodes form a ladder over ln|z|, wherever the bath is a continuum. The whole ladder slides by a
random part of a step, so that no pole of Σ stays in place. Each node tilts towards a random side of
the real axis, the more so the higher it lies: that leaves the low energies quiet.
"""

from collections.abc import Callable

import numpy as np

from .._base.numerics import Array, smooth_step
from .._problem.scales import continuum

_TOP, _TOP_PER_NODE = 0.75, 0.13
"""The end of the ladder over the highest scale, and at most so much for each node. Higher thins the
nodes out, and lower leaves a bias in the occupations."""
_TILT = 0.75
"""The angle of the top node. More smooths the Hubbard bands, and adds noise to G(iω)."""
_TRAVEL = 2.4
"""In e-folds. A warm ladder is so dense that a step would leave the spacing of the levels as it is,
and that spacing shows as false satellites. It is rescaled until it moves this far."""
_FAINT = 0.02
"""The remains of a continuum below this share of its peak, as in a Mott gap, get no nodes."""
_WIDE = (0.4, 0.85)
"""A bath counts as wide as its continuum beyond the highest scale rises through these values."""
_RAY = np.exp(0.43j * np.pi)
_GRAZING = 0.1
"""The slope of the line above the real axis on which standing nodes match a gapped bath."""


class NodeRule:
    def __init__(
        self,
        baths: list[Callable[[Array], Array]],
        lowest: float,
        highest: float,
        n_nodes: int,
        *,
        first_matsubara: float = 0.0,
        gap: float = 0.0,
        quiet: bool = False,
    ) -> None:
        """`gap` is the distance to the nearest band, or 0 for a metal."""
        self._baths, self._gap = baths, gap
        self._warmth = min(first_matsubara / lowest, 1.0) ** 2
        self._pinning = self._warmth * (lowest >= first_matsubara)
        """A lowest node at the first Matsubara frequency stays put, for the sake of G there."""
        self._quiet = quiet
        self._lowest, self._anchor = 1j * lowest, 0.5j * highest
        self._n_nodes, top = n_nodes, max(min(_TOP, _TOP_PER_NODE * n_nodes) * highest, 3 * lowest)
        self._logs = np.linspace(np.log(lowest), np.log(top), 80)
        rays = 1j * np.exp(self._logs) * np.array([[_RAY], [_RAY.conjugate()]])
        strength = np.array([-bath(rays).imag for bath in baths]) + 1e-300
        strength /= strength + _FAINT * strength.max()
        seen = np.array([continuum(bath, rays) for bath in baths])
        density = np.mean(seen * strength, axis=(0, 1)) + 1e-6
        self._below = np.r_[0, np.cumsum((density[1:] + density[:-1]) / 2 * np.diff(self._logs))]
        beyond = np.mean([continuum(bath, np.array([1.5j * highest])) for bath in baths])
        self.wide_share = smooth_step(float(beyond), *_WIDE)

    @property
    def span(self) -> float:
        """The number of e-folds in energy over which the bath is a continuum."""
        return float(self._below[-1])

    def draw(self, u: Array) -> tuple[Array, Array]:
        """From five uniform numbers for each sample: the nodes [sample, node], and for each sample
        one more node, which is matched on average."""
        n_nodes = self._n_nodes
        if self._quiet:
            return self._standing(u, n_nodes)
        # A ladder ends with a narrow bath. One node far out must then pin the moments of Δ.
        anchored = np.c_[self._slide(u, n_nodes - 1, n_nodes - 1.5), np.full(len(u), self._anchor)]
        wide = u[:, 4:5] < self.wide_share
        # The odd factor keeps the extra node off the others.
        extra = 1.003j * np.exp(self._height(u[:, 3]))
        return np.where(wide, self._slide(u, n_nodes, n_nodes - 1), anchored), extra

    def _height(self, ranks: Array) -> Array:
        """ln|z| for ranks from 0 to 1, which go on beyond both ends."""
        measure = ranks * self.span
        inside = measure.clip(0, self.span)
        return np.asarray(np.interp(inside, self._below, self._logs) + measure - inside)

    def _slide(self, u: Array, n_nodes: int, n_steps: float) -> Array:
        index = np.arange(n_nodes)
        slides = (u[:, :1] - 0.5) * np.where(index > 0, 1, 1 - self._pinning)
        n_steps = max(n_steps, 1)
        ranks = (index + slides) / n_steps
        rescaling = (
            self._warmth * max(0.0, _TRAVEL - self.span / n_steps) * (u[:, 2:3] - 0.5 + ranks / 5)
        )
        # The binary digits of one number give the sides, the best-stratified to the top node.
        sides = 2 * (np.floor(u[:, 1:2] * 2.0 ** (n_nodes - index)) % 2) - 1
        moves = rescaling + 1j * _TILT * sides * ranks.clip(0, 1) ** (1 + self._warmth / 2)
        return np.asarray(1j * np.exp(self._height(ranks) + moves * (index > 0)))

    def _standing(self, u: Array, n_nodes: int) -> tuple[Array, Array]:
        """A ladder near the imaginary axis. G(iω) has a tenth of the noise, and A(ω) ripples."""
        # Nodes deep in a gap all see the same, and their differences magnify the noise of a fit.
        first = 1j * max(abs(self._lowest), min(self._gap / 2, self._band_energy() / 5))
        ratio = max(abs(self._anchor / first) * n_nodes / 4, 3)
        ranks = np.linspace(0, 1, n_nodes)
        shake = 0.5 * (u[:, 1:2] - 0.5) + 0.6j * (u[:, 2:3] - 0.5)
        nodes = first * ratio**ranks * np.exp(ranks * shake)
        if self._gap:
            return nodes, self._in_bands(u[:, 0])
        return nodes, first * ratio ** (0.2 + 0.6 * u[:, 0])

    def _band_energy(self) -> float:
        """That of one level with the same Im Δ(iy) / y at two heights. Unlike the edge of a gap, it
        is steady from one iteration of a loop to the next."""
        y = abs(self._anchor) * np.array([0.07, 0.7])
        low, high = sum(-bath(1j * y).imag for bath in self._baths) / y
        return float(np.sqrt(abs(high * y[1] ** 2 - low * y[0] ** 2) / max(low - high, 1e-300)))

    def _in_bands(self, u: Array) -> Array:
        """Seen from standing nodes, a distant band always gets the same levels. Matching it on
        average near the real axis makes them sweep through it."""
        distance = np.geomspace(abs(self._lowest), 3 * abs(self._anchor), 80)
        line = np.r_[distance[::-1] * (-1 + 1j * _GRAZING), distance * (1 + 1j * _GRAZING)]
        damping = np.mean([-bath(line).imag for bath in self._baths], axis=0) + 1e-150
        below = np.cumsum(damping**2 * np.abs(line))
        places = np.interp(u, below / below[-1], np.arange(len(line)) + 0.5)
        return np.asarray(np.interp(places, np.arange(len(line)), line))
