"""Means over an ensemble, with the symmetries of the problem imposed."""

from dataclasses import dataclass, replace

import numpy as np

from .._base.numerics import Array
from .._problem.interaction import hartree_fock
from .._problem.partner import Partner
from .._problem.problem import Problem
from .._problem.symmetry import Symmetry
from .sums import Ensemble

_ELEMENTS_AT_ONCE = 1 << 13
"""Larger temporaries would be mapped from the system anew each time."""
_POWER = 7
_PEAK_SERIES = np.cumprod([1, *(2 * (_POWER - k) / (2 * _POWER - 1 - k) for k in range(1, _POWER))])
"""The Hilbert transform of a peak ∝ (x² + a²)^−power is u times this series in i a u, where
u = 1 / (z + i a)."""


def _peak_series(x: Array) -> Array:
    total = np.full_like(x, _PEAK_SERIES[-1])
    for coefficient in _PEAK_SERIES[-2::-1]:
        total *= x
        total += coefficient
    return total


@dataclass(frozen=True, eq=False)
class Average:
    """Each array has the axes [replica, spin, ...]. Replicas are means over different blocks."""

    energies: Array
    residues: Array
    hartree: Array
    density: Array
    double_occupancy: Array
    hartree_variance: Array
    """The variance of Σ_H over the samples and their symmetry images, [replica, spin, a]. By this
    much Σ₁ falls short of its sum rule, ⟨{q, q†}⟩ − Σ_H² with q = [d, H_int]."""

    def sigma(self, z: Array, widths: Array | None = None) -> Array:
        """Σ[replica, spin, z, a, b].

        With `widths`, each pole is spread into a peak ∝ (x² + 11 width²)⁻⁷ of that standard
        deviation. Unlike a Lorentzian's, its tails leave gaps empty and Im Σ ∝ ω² intact.
        """
        residues = self.residues.reshape(-1, len(self.energies))
        total = np.empty((len(residues), len(z)), complex)
        step = max(1, _ELEMENTS_AT_ONCE // len(self.energies))
        depth = np.zeros(1) if widths is None else 1j * np.sqrt(2 * _POWER - 3) * widths[:, None]
        poles = self.energies[:, None] - depth
        for start in range(0, len(z), step):
            kernel = 1 / (z[start : start + step] - poles)
            if widths is not None:
                kernel *= _peak_series(depth * kernel)
                # Far from the peak the series cancels down to rounding, of either sign.
                kernel.imag = np.minimum(kernel.imag, 0)
            total[:, start : start + step] = (residues @ kernel.view(float)).view(complex)
        dynamic = np.moveaxis(total.reshape(*self.hartree.shape, len(z)), -1, 2)
        return np.asarray(self.hartree[:, :, None] + dynamic)

    def low_energy(self, lowest: Array, first_matsubara: float) -> tuple[Array, Array]:
        """Re Σ(0) and Z, each [replica, spin, orbital].

        Both are read at the lowest node and at twice that, and extrapolated down to πT. Where
        the lowest node is πT itself, Z is the usual 1 / (1 − Im Σ(iω₀) / ω₀).
        """
        orbitals = np.arange(len(lowest))
        near, far = (
            self.sigma(1j * k * lowest)[:, :, orbitals, orbitals, orbitals] for k in (1, 2)
        )
        reach = 1 - first_matsubara / lowest
        slope = -(near.imag + reach * (near.imag - far.imag / 2)) / lowest
        return near.real + reach * (near.real - far.real) / 3, 1 / (1 + slope)


def _mean(ensemble: Ensemble, jackknife: bool) -> Average:
    n_blocks = len(ensemble.weight)
    included = 1 - np.eye(n_blocks)[ensemble.weight > 0] if jackknife else np.ones((1, n_blocks))
    shares = included / (included @ ensemble.weight)[:, None]
    residues, hartree, density, pairs, squares = (
        np.tensordot(shares, total, 1)
        for total in (
            ensemble.residues,
            ensemble.hartree,
            ensemble.density,
            ensemble.double_occupancy,
            ensemble.hartree_square,
        )
    )
    variance = squares - np.sum(hartree**2, axis=-1)
    return Average(ensemble.energies, residues, hartree, density, pairs[:, None], variance)


def _symmetrized(mean: Average, problem: Problem, symmetry: Symmetry) -> Average:
    residues, hartree, density = mean.residues, mean.hartree, mean.density
    pairs, operations = mean.double_occupancy, symmetry.operations
    if symmetry.equal_spins:
        residues, hartree, density = (
            x.mean(axis=1, keepdims=True) for x in (residues, hartree, density)
        )
    mixing = np.abs(operations).mean(axis=0)
    if len(operations) > 1:
        projector = np.einsum("gac,gbd->abcd", operations, operations) / len(operations)
        residues, hartree, density = (
            np.einsum("abcd,rscd...->rsab...", projector, x, optimize=True)
            for x in (residues, hartree, density)
        )
        pairs = pairs @ mixing
    if symmetry.particle_hole:
        residues = (residues + residues[..., ::-1]) / 2
        pairs = pairs + 0.5 - np.einsum("rsaa->rsa", density).mean(axis=1, keepdims=True)
        half_filled = hartree_fock(problem.interaction, np.full((2, problem.n_orbitals), 0.5))
        hartree = np.broadcast_to(half_filled[: hartree.shape[1]], hartree.shape)
        density = np.broadcast_to(np.eye(problem.n_orbitals) / 2, density.shape)
    variance = (mean.hartree_variance + np.sum((mean.hartree - hartree) ** 2, axis=-1)) @ mixing
    if symmetry.equal_spins:
        variance = variance.mean(axis=1, keepdims=True)
    return Average(mean.energies, residues, hartree, density, pairs, variance)


def _of_original(mean: Average, partner: Partner) -> Average:
    """Undoes the exchange of particles and holes. The grid is its own mirror image."""
    holes, signs = partner.mirrored, partner.signs
    residues = np.where(holes[..., None, None], mean.residues[..., ::-1], mean.residues)
    hartree = partner.potential + signs[..., None] * mean.hartree
    density = holes[..., None] * np.eye(holes.shape[1]) + signs[..., None] * mean.density
    up, down = np.einsum("rsaa->sra", mean.density)[[0, -1]]
    pairs = signs.prod(axis=0) * mean.double_occupancy[:, 0] + holes.prod(axis=0)
    pairs += holes[1] * signs[0] * up + holes[0] * signs[1] * down
    variance = np.broadcast_to(mean.hartree_variance, hartree.shape[:-1])
    return Average(mean.energies, residues, hartree, density, pairs[:, None], variance)


def average(
    ensemble: Ensemble,
    problem: Problem,
    symmetry: Symmetry,
    *,
    jackknife: bool = False,
    original: tuple[Partner, Symmetry] | None = None,
) -> Average:
    """The mean over all blocks, or one replica for each block with weight that leaves it out.

    Where `problem` is the partner of an `original` one, the mean is that of the original.
    """
    mean = _mean(ensemble, jackknife)
    # An exact solution has its symmetries already, and its grid has none.
    if len(ensemble.weight) > 1:
        mean = _symmetrized(mean, problem, symmetry)
    if original is not None:
        partner, own_symmetry = original
        mean = _symmetrized(_of_original(mean, partner), partner.original, own_symmetry)
    used = np.array(mean.residues.any(axis=(0, 1, 2, 3)))
    used[0] = True
    return replace(mean, energies=mean.energies[used], residues=mean.residues[..., used])
