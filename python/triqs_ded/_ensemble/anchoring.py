"""Tilts the weights of rough samples, gently, until they give the sums of the careful models.

Each residue r becomes (1 + A/2) r (1 + A/2), which is positive for any Hermitian A, and each pole
moves a little. Both changes are sums of bumps in ln ω, and Newton's method finds the likeliest
amplitudes for the errors of the sums. The least change of entropy would take what it needs from
where there is little weight, and so from Im Σ(0); here a faint part costs as much as a strong one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._base.numerics import Array
from .._sampling.plan import Plan

_FREQUENCY_STEP, _BUMP = 0.5, 0.6
"""In e-folds: the spacing of the sums, and the width of the bumps. The imaginary axis has no finer
structure, and sees none."""
_GROWTH, _SHIFT = 0.06, 0.015
"""The relative changes of weights and of energies that samples are expected to need."""
_TAILS = 0.7
"""An amplitude's variance grows by this times its square. One large change, such as the narrowing
of a pole, is likelier than many that mimic it."""
_OF_THE_ERROR, _OF_THE_SIZE = 0.4, 5e-5
"""How closely a sum is met. The grid of the poles leaves about the second."""
_REACH_OF_ERROR = 2.0
"""In e-folds. Meeting a sum more closely than its neighbours would take wild changes."""
_STEPS, _LONGEST_STEP, _SETTLED = 16, 8.0, 0.1
"""Of Newton's method, in units of the expected amplitudes."""
_NUDGE = 1e-5
"""For the slope of a kernel."""


def frequencies_of(plan: Plan) -> Array:
    """Those on the imaginary axis that fix a function of these careful models."""
    lowest = float(plan.lowest.min())
    return lowest * np.exp(np.arange(0, np.log(10 * plan.highest / lowest), _FREQUENCY_STEP))


def enveloped(errors: Array) -> Array:
    """At those frequencies. An error that vanishes at one of them does so by chance."""
    logs = _FREQUENCY_STEP * np.arange(len(errors))
    decay = np.exp(-np.abs(logs[:, None] - logs) / _REACH_OF_ERROR)
    return np.asarray(np.max(errors * decay, axis=1))


def _moved(x: Array, weights: Array, shifts: Array) -> Array:
    """Back on the grid. Each weight fills its cell: sharing poles between points would ripple."""
    edges = np.r_[x[0], (x[1:] + x[:-1]) / 2, x[-1]]
    moved = edges + np.interp(edges, x, shifts)
    # No cell may shrink to less than a tenth.
    moved = np.maximum.accumulate(moved - edges / 10) + edges / 10
    cuts = np.sort(np.r_[moved, edges.clip(moved[0], moved[-1])])
    middles = (cuts[1:] + cuts[:-1]) / 2
    old, new = (np.searchsorted(each[1:-1], middles) for each in (moved, edges))
    shares = np.diff(cuts) / np.diff(moved)[old]
    return np.array([np.bincount(new, each[old] * shares, len(x)) for each in weights])


def _over_bumps(kernels: Array, weights: Array, bumps: Array) -> Array:
    """[sum, element, bump]."""
    return np.stack([(kernels * each) @ bumps.T for each in weights], axis=1)


def _newton_step(amplitudes: Array, slopes: Array, misfit: Array) -> Array:
    """The amplitudes are [bump, element of A or shift]; the misfit is in units of its error."""
    squares = amplitudes**2
    # One variance for all elements of A, so that no basis is singled out.
    squares[:, :-1] = squares[:, :-1].mean(axis=1, keepdims=True)
    gains = slopes * (1 + _TAILS * squares.ravel())
    pull = misfit + slopes @ amplitudes.ravel()
    best = gains.T @ np.linalg.solve(gains @ slopes.T + np.eye(len(misfit)), pull)
    step = best.reshape(amplitudes.shape) - amplitudes
    return np.asarray(step / max(1.0, np.linalg.norm(step, axis=1).max() / _LONGEST_STEP))


@dataclass(frozen=True, eq=False, kw_only=True)
class Anchor:
    kernels: Callable[[Array], Array]
    """Real, [sum, energy]."""
    sums: Array
    """[sum, element]."""
    sizes: Array
    errors: Array
    """[sum]: like the sizes, those of one element."""
    basis: Array
    """[element, a, b]: orthogonal Hermitian matrices."""
    core: float
    """Below this energy, the changes are smooth in ω itself."""

    def mismatch(self, x: Array, weights: Array) -> Array:
        """[sum]: by how much these weights miss it, beyond three errors."""
        misfit = self.sums - self.kernels(x) @ weights.T
        return np.asarray(np.sqrt(np.mean(misfit**2, axis=1)) - 3 * self.errors).clip(0)

    def tilted(self, x: Array, weights: Array) -> Array:
        """weights[element, energy], on the same grid."""
        allowed = np.hypot(_OF_THE_ERROR * self.errors, _OF_THE_SIZE * self.sizes)
        if not (allowed.all() and weights.any()):
            return weights
        norms = np.linalg.norm(self.basis, axis=(1, 2))
        basis = self.basis / norms[:, None, None]
        products = np.einsum("eab,fbc,gca->efg", basis, basis, basis, optimize=True).real
        places, scales = np.arcsinh(x / self.core) / _BUMP, np.hypot(x, self.core)
        centres = np.arange(-np.ceil(places.max()), np.ceil(places.max()) + 1)
        bumps = np.exp(-np.minimum((places - centres[:, None]) ** 2 / 2, 50)) / np.pi**0.25
        weights, energies = weights * norms[:, None], x
        amplitudes = np.zeros((len(bumps), len(basis) + 1))
        for _ in range(_STEPS):
            kernels, nudged = (
                self.kernels(energies + k * scales) / allowed[:, None] for k in (0, _NUDGE)
            )
            by_growth = _GROWTH * _over_bumps(kernels, weights, bumps)
            by_shift = _SHIFT / _NUDGE * _over_bumps(nudged - kernels, weights, bumps)
            slopes = np.tensordot(products, by_growth, (2, 1)).transpose(2, 0, 3, 1)
            slopes = np.concatenate([slopes, by_shift[..., None]], axis=-1)
            misfit = self.sums * norms / allowed[:, None] - kernels @ weights.T
            step = _newton_step(amplitudes, slopes.reshape(misfit.size, -1), misfit.ravel())
            amplitudes += step
            change = bumps.T @ step
            factor = np.eye(basis.shape[-1]) + np.tensordot(_GROWTH / 2 * change[:, :-1], basis, 1)
            matrices = factor @ np.tensordot(weights.T, basis, 1) @ factor
            weights = np.einsum("eab,wba->ew", basis, matrices).real
            energies = energies + _SHIFT * scales * change[:, -1]
            if np.abs(step).max() < _SETTLED:
                break
        return np.asarray(_moved(x, weights, energies - x) / norms[:, None])
