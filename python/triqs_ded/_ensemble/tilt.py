"""Changes the residues of a causal Σ as little as it can, so that Σ meets given sums.

Each residue r becomes (1 + A) r (1 + A), which is positive for any Hermitian A. With the sums
t_i = Σ_ω K_i(ω) r(ω), the least Σ tr A r A that meets them has A(ω) = Σ_j K_j(ω) Λ_j, and to first
order δt_i = Σ_j {Λ_j, M_ij}, with M_ij = Σ_ω K_i K_j r. Newton's method iterates that.
"""

import numpy as np

from .._base.numerics import Array, hermitian_part

_MISFIT = 1e-4
"""Relative to the size of a sum. Less lets sums that are nearly dependent bend the residues."""
_STEPS, _HALVINGS = 8, 6


def _orthogonal_mixture(kernels: Array, weights: Array) -> Array:
    """The matrix that makes combinations of the kernels which are orthogonal under the weights.
    Those that no tilt could move by the allowed misfit are left out."""
    sizes = np.abs(kernels) @ weights
    left, norms, _ = np.linalg.svd(kernels * np.sqrt(weights) / sizes[:, None], full_matrices=False)
    return np.asarray(left[:, norms > _MISFIT / 10].T / sizes)


def _newton_step(kernels: Array, residues: Array, misfit: Array) -> Array:
    """A[energy, a, b]."""
    count, unit = len(kernels), np.eye(residues.shape[-1])
    moments = np.tensordot(kernels[:, None] * kernels, residues, 1)
    matrix = np.einsum("ijac,bd->iabjcd", moments, unit)
    matrix = (matrix + np.einsum("ijdb,ac->iabjcd", moments, unit)).reshape(misfit.size, -1)
    multipliers = np.linalg.solve(matrix + _MISFIT**2 * np.eye(misfit.size), misfit.ravel())
    return hermitian_part(np.tensordot(kernels.T, multipliers.reshape(count, *unit.shape), 1))


def tilted(residues: Array, kernels: Array, targets: Array) -> Array:
    """Positive residues[energy, a, b] near the given ones, whose sums with the real
    kernels[sum, energy] are the targets[sum, a, b], as nearly as they can be."""
    weights = np.trace(residues, axis1=1, axis2=2).real.clip(0)
    total = weights.sum()
    if not total > 0:
        return residues
    mixture = _orthogonal_mixture(kernels, weights / total)
    kernels, targets = mixture @ kernels, np.tensordot(mixture, targets / total, 1)
    residues, unit = residues / total, np.eye(residues.shape[-1])
    misfit = targets - np.tensordot(kernels, residues, 1)
    for _ in range(_STEPS):
        if np.abs(misfit).max() < _MISFIT / 10:
            break
        step = _newton_step(kernels, residues, misfit)
        for halving in range(_HALVINGS):
            factor = unit + step / 2**halving
            trial = factor @ residues @ factor
            rest = targets - np.tensordot(kernels, trial, 1)
            if np.linalg.norm(rest) < np.linalg.norm(misfit):
                residues, misfit = trial, rest
                break
        else:
            break
    return np.asarray(residues * total)
