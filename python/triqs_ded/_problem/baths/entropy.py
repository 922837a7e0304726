"""Positive matrices that fit linear data and stay close to a prior: maximum entropy.

The minimum of ½ |kernel ρ − target|² + stiffness Σₖ tr(ρₖ log(ρₖ / priorₖ) − ρₖ) has the form
ρₖ = priorₖ exp(Σᵣ kernelᵣₖ Λᵣ). The few multipliers Λᵣ minimize a convex function. No step singles
out a basis, so ρ has every symmetry of the target.
"""

from typing import NamedTuple

import numpy as np

from ..._base.numerics import Array, single_threaded_blas
from .hermitian import Coordinates, from_eigenpairs

_SMALLEST_SINGULAR_VALUE = 3e-7
"""Relative to the largest. Less adds multipliers, whose number enters the time as its cube."""
_SOFTENING = 5.0
"""Of the stiffness from one solution to the next. More needs more Newton steps for each."""
_MOST_SOFTENINGS, _MOST_NEWTON_STEPS, _MOST_HALVINGS = 30, 40, 30
_ROUGH, _CONVERGED = 0.1, 1e-3
"""The gradient relative to the misfit, for solutions on the way and for those that count. Less
costs more steps; more lets the fit jump as the data change."""
_LEAST_STIFFNESS = 1e-2
"""In units of χ². The search for the least misfit ends here. Less takes longer; more gives up on
data that are far from the prior."""
_CLOSE_ENOUGH = 0.85
"""The χ² per row at which it ends too. Less takes longer; more trusts the noise level too far."""
_ABSORBED_ROWS = 12
"""The closest fit absorbs the noise of about so many rows. More gives a smoother density, which
errs by more than the noise at the lowest frequencies."""
_NEGLIGIBLE_CURVATURE = 3e-3
"""Relative to the stiffness. More shrinks the Hessian, and slows Newton's convergence."""
_LARGEST_EXPONENT = 50.0


class _Point(NamedTuple):
    multipliers: Array
    exponents: Array
    vectors: Array


class _Dual:
    def __init__(self, kernel: Array, target: Array, prior: Array) -> None:
        self._coordinates = Coordinates(target.shape[-1], is_real=np.isrealobj(target))
        left, singular, _ = np.linalg.svd(kernel * np.sqrt(prior), full_matrices=False)
        left = left[:, singular > _SMALLEST_SINGULAR_VALUE * singular[0]]
        self.first_stiffness = float(singular[0] ** 2)
        self._kernel, self._target = left.T @ kernel, left.T @ self._coordinates.of(target)
        self._log_prior = np.log(prior)
        self.origin = self._point(np.zeros(self._target.shape))

    def _point(self, multipliers: Array) -> _Point:
        values, vectors = np.linalg.eigh(self._coordinates.matrices(self._kernel.T @ multipliers))
        return _Point(multipliers, values + self._log_prior[:, None], vectors)

    def density(self, point: _Point) -> Array:
        return from_eigenpairs(np.exp(point.exponents), point.vectors)

    def _responses(self, point: _Point) -> Array:
        """[k, p, q]: the derivative of ρₖ by its logarithm."""
        first = point.exponents[:, self._coordinates.rows]
        second = point.exponents[:, self._coordinates.columns]
        gap = np.maximum(np.abs(first - second), 1e-30)
        divided_difference = np.exp(np.maximum(first, second)) * -np.expm1(-gap) / gap
        roots = self._coordinates.rotations(point.vectors) * np.sqrt(divided_difference)[:, None]
        # Only a contiguous stack reaches the BLAS.
        roots = np.ascontiguousarray(roots)
        return np.asarray(roots @ roots.swapaxes(1, 2))

    def _newton_step(self, point: _Point, gradient: Array, stiffness: float) -> Array:
        from scipy.linalg import cho_factor, cho_solve

        bounds = np.exp(point.exponents[:, -1])
        curvatures, axes = np.linalg.eigh((self._kernel * bounds) @ self._kernel.T)
        axes = axes[:, curvatures >= min(_NEGLIGIBLE_CURVATURE * stiffness, curvatures[-1])]
        kernel, width = axes.T @ self._kernel, gradient.shape[1]
        responses = self._responses(point).reshape(len(bounds), -1)
        lower = np.zeros((len(kernel), width, len(kernel), width))
        for r, row in enumerate(kernel):
            blocks = (row * kernel[: r + 1]) @ responses
            lower[r, :, : r + 1] = blocks.reshape(-1, width, width).swapaxes(0, 1)
        hessian = lower.reshape(len(kernel) * width, -1)
        # Rounding must not make it indefinite.
        hessian[np.diag_indices(len(hessian))] += stiffness + 1e-14 * curvatures[-1]
        curved = axes.T @ gradient
        with single_threaded_blas():
            factor = cho_factor(hessian.T, overwrite_a=True, check_finite=False)
            solved = cho_solve(factor, curved.ravel(), check_finite=False).reshape(curved.shape)
        return np.asarray((axes @ curved - gradient) / stiffness - axes @ solved)

    def _descend(self, point: _Point, step: Array, slope: float, stiffness: float) -> _Point | None:
        linear = np.vdot(step, stiffness * point.multipliers - self._target)
        quadratic = stiffness * np.vdot(step, step) / 2
        weights = np.exp(point.exponents)
        rounding = 1e-15 * np.sum(weights * (1 + np.abs(point.exponents).max(axis=1)[:, None]))
        for length in 0.5 ** np.arange(_MOST_HALVINGS):
            trial = self._point(point.multipliers + length * step)
            if trial.exponents.max() < _LARGEST_EXPONENT:
                gain = np.sum(np.exp(trial.exponents) - weights)
                if gain + length * linear + length**2 * quadratic <= length * slope / 10 + rounding:
                    return trial
        return None

    def minimize(self, point: _Point, stiffness: float, tolerance: float) -> _Point:
        for _ in range(_MOST_NEWTON_STEPS):
            residual = self._kernel @ self._coordinates.of(self.density(point)) - self._target
            gradient = residual + stiffness * point.multipliers
            if np.linalg.norm(gradient) <= tolerance * max(float(np.linalg.norm(residual)), 1):
                break
            step = self._newton_step(point, gradient, stiffness)
            slope = float(np.vdot(step, gradient))
            lower = self._descend(point, step, slope, stiffness)
            if lower is None:
                break
            point = lower
        return point


class _Path:
    """The solutions for ever lower stiffness, each found from the one before."""

    def __init__(self, kernel: Array, target: Array, prior: Array) -> None:
        self._kernel, self._target = kernel, target
        self._dual = _Dual(kernel, target, prior)
        self._points: dict[int, _Point] = {-1: self._dual.origin}

    def stiffness(self, step: int) -> float:
        return self._dual.first_stiffness / _SOFTENING**step

    def solution(self, step: int, tolerance: float = _CONVERGED) -> tuple[Array, float]:
        """ρ and χ²."""
        start = self._points[step if step in self._points else step - 1]
        self._points[step] = self._dual.minimize(start, self.stiffness(step), tolerance)
        density = self._dual.density(self._points[step])
        residual = np.tensordot(self._kernel, density, 1) - self._target
        return density, float(np.vdot(residual, residual).real)

    def least_misfit(self, enough: float) -> tuple[int, float]:
        """The last step worth taking and the χ² that can be reached, or `enough` if that can."""

        def room(step: int, misfit: float) -> float:
            return self.stiffness(step) / _LEAST_STIFFNESS - misfit

        for step in range(_MOST_SOFTENINGS):
            misfit = self.solution(step, _ROUGH)[1]
            if misfit > (1 + 2 * _ROUGH) * enough and room(step, (1 + 2 * _ROUGH) * misfit) > 0:
                continue
            misfit = self.solution(step)[1]
            if step and room(step, misfit) <= 0:
                before = self.solution(step - 1)[1]
                rooms = room(step, misfit), room(step - 1, before)
                return step, max(enough, float(np.interp(0, rooms, (misfit, before))))
            if misfit <= enough:
                break
        return step, max(enough, misfit)


def positive_fit(kernel: Array, target: Array, prior: Array) -> Array:
    """ρ[k, a, b] with kernel[row, k] ρ ≈ target[row, a, b], whose rows have noise of norm one.

    `prior[k]` is a multiple of the unit matrix. The fit is the stiffest that misses the target no
    more than the truth would. A blend of two solutions makes it continuous in the data.
    """
    total = prior.sum() * target.shape[-1]
    path = _Path(kernel * total, target, prior / total)
    step, least = path.least_misfit(_CLOSE_ENOUGH * len(target))
    allowed = least * (1 + _ABSORBED_ROWS / len(target))
    density, misfit = path.solution(step)
    for stiffer in reversed(range(step)):
        smoother, larger = path.solution(stiffer)
        if larger > allowed:
            share = np.interp(allowed, (misfit, larger), (0, 1))
            return np.asarray(total * (density + share * (smoother - density)))
        density, misfit = smoother, larger
    return np.asarray(total * density)
