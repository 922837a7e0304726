"""Tilts the weights of rough samples, gently, until they give the sums of the careful models.

Each residue r becomes (1 + A/2) r (1 + A/2), which is positive for any Hermitian A, and each pole
moves a little. Both changes are sums of bumps in ln ω, and Newton's method finds the likeliest
amplitudes for the errors of the sums. The least change of entropy would take what it needs from
where there is little weight, and so from Im Σ(0); here a faint part costs as much as a strong one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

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
_OF_THE_MISMATCH = 0.01
"""So much of it may remain. The last of a large one would take wild changes."""
_STEPS, _HALVINGS, _LONGEST_STEP, _SETTLED = 16, 5, 8.0, 0.05
"""Of Newton's method; the last two in units of the expected amplitudes, and of their squares."""
_NUDGE = 1e-5
"""For the slope of a kernel."""


def frequencies_of(plan: Plan) -> Array:
    """Those on the imaginary axis that fix a function of these careful models."""
    lowest = float(plan.lowest.min())
    logs: Array = np.arange(0, np.log(10 * plan.highest / lowest), _FREQUENCY_STEP)
    return np.asarray(lowest * np.exp(logs))


def sigma_kernels(y: Array, energies: Array) -> Array:
    """[sum, energy]: the real and then the imaginary parts of what a pole adds to Σ(iy)."""
    values = 1 / (1j * y[:, None] - energies)
    return np.asarray(np.r_[values.real, values.imag])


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
        misfit: Array = self.sums - self.kernels(x) @ weights.T
        misfit = misfit * np.linalg.norm(self.basis, axis=(1, 2))
        return np.asarray(np.sqrt(np.mean(misfit**2, axis=1)) - 3 * self.errors).clip(0)

    def tilted(self, x: Array, weights: Array) -> Array:
        """weights[element, energy], on the same grid."""
        allowed = np.hypot(_OF_THE_ERROR * self.errors, _OF_THE_SIZE * self.sizes)
        if not (allowed.all() and weights.any()):
            return weights
        allowed = np.hypot(allowed, _OF_THE_MISMATCH * self.mismatch(x, weights))
        norms = np.linalg.norm(self.basis, axis=(1, 2))
        fit = _Fit(self, x, self.basis / norms[:, None, None], self.sums * norms, allowed)
        state = fit.start(weights * norms[:, None])
        for _ in range(_STEPS):
            step = fit.newton_step(state)
            trials = (fit.after(state, step / 2**k) for k in range(_HALVINGS))
            state, last = next((x for x in trials if x.cost < state.cost), state), state
            if last.cost - state.cost < _SETTLED:
                break
        return np.asarray(_moved(x, state.weights, state.energies - x) / norms[:, None])


class _State(NamedTuple):
    amplitudes: Array
    """[bump, element of A or shift], over the expected ones."""
    energies: Array
    weights: Array
    kernels: Array
    misfit: Array
    """Like the kernels, in units of what is allowed."""

    @property
    def squares(self) -> Array:
        """All elements of A count alike, so that no basis is singled out."""
        squares = self.amplitudes**2
        squares[:, :-1] = squares[:, :-1].mean(axis=1, keepdims=True)
        return np.asarray(squares)

    @property
    def cost(self) -> float:
        return float(np.sum(self.misfit**2) + np.log1p(_TAILS * self.squares).sum() / _TAILS)


class _Fit:
    """In an orthonormal basis."""

    def __init__(self, anchor: Anchor, x: Array, basis: Array, sums: Array, allowed: Array) -> None:
        self._x, self._basis, self._sums = x, basis, sums / allowed[:, None]
        self._anchor, self._allowed = anchor, allowed[:, None]
        self._products = np.einsum("eab,fbc,gca->efg", basis, basis, basis, optimize=True).real
        self._scales, places = np.hypot(x, anchor.core), np.arcsinh(x / anchor.core) / _BUMP
        centres = np.arange(-np.ceil(places.max()), np.ceil(places.max()) + 1)
        # Denormal numbers would slow the products down.
        self._bumps = np.exp(-np.minimum((places - centres[:, None]) ** 2 / 2, 50)) / np.pi**0.25

    def _kernels(self, energies: Array) -> Array:
        return np.asarray(self._anchor.kernels(energies) / self._allowed)

    def _state(self, amplitudes: Array, energies: Array, weights: Array) -> _State:
        kernels = self._kernels(energies)
        return _State(amplitudes, energies, weights, kernels, self._sums - kernels @ weights.T)

    def start(self, weights: Array) -> _State:
        return self._state(np.zeros((len(self._bumps), len(self._basis) + 1)), self._x, weights)

    def after(self, state: _State, step: Array) -> _State:
        basis, change = self._basis, self._bumps.T @ step
        factor = np.eye(basis.shape[-1]) + np.tensordot(_GROWTH / 2 * change[:, :-1], basis, 1)
        matrices = factor @ np.tensordot(state.weights.T, basis, 1) @ factor
        energies = state.energies + _SHIFT * self._scales * change[:, -1]
        weights = np.einsum("eab,wba->ew", basis, matrices).real
        return self._state(state.amplitudes + step, energies, weights)

    def newton_step(self, state: _State) -> Array:
        def over_bumps(kernels: Array) -> Array:
            return np.stack([(kernels * each) @ self._bumps.T for each in state.weights], axis=1)

        nudged = self._kernels(state.energies + _NUDGE * self._scales)
        by_shift = _SHIFT / _NUDGE * over_bumps(nudged - state.kernels)
        by_growth = _GROWTH * np.tensordot(self._products, over_bumps(state.kernels), (2, 1))
        slopes = np.concatenate([by_growth.transpose(2, 0, 3, 1), by_shift[..., None]], axis=-1)
        slopes = slopes.reshape(state.misfit.size, -1)
        gains = slopes * (1 + _TAILS * state.squares.ravel())
        pull = state.misfit.ravel() + slopes @ state.amplitudes.ravel()
        best = gains.T @ np.linalg.solve(gains @ slopes.T + np.eye(len(pull)), pull)
        step = best.reshape(state.amplitudes.shape) - state.amplitudes
        return np.asarray(step / max(1.0, np.linalg.norm(step, axis=1).max() / _LONGEST_STEP))
