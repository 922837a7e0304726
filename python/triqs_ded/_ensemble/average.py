"""Means over an ensemble, with the symmetries of the problem imposed."""

from dataclasses import dataclass

import numpy as np

from .._base.numerics import Array
from .._problem.interaction import hartree_fock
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


def average(
    ensemble: Ensemble, problem: Problem, symmetry: Symmetry, *, jackknife: bool = False
) -> Average:
    """The mean over all blocks, or one replica for each block with weight that leaves it out."""
    n_blocks = len(ensemble.weight)
    included = 1 - np.eye(n_blocks)[ensemble.weight > 0] if jackknife else np.ones((1, n_blocks))
    shares = included / (included @ ensemble.weight)[:, None]
    residues, hartree, density, pairs = (
        np.tensordot(shares, total, 1)
        for total in (
            ensemble.residues,
            ensemble.hartree,
            ensemble.density,
            ensemble.double_occupancy,
        )
    )
    # An exact solution has its symmetries already, and its grid has none.
    if n_blocks > 1:
        operations = symmetry.operations
        if len(operations) > 1:
            projector = np.einsum("gac,gbd->abcd", operations, operations) / len(operations)
            residues, hartree, density = (
                np.einsum("abcd,rscd...->rsab...", projector, x, optimize=True)
                for x in (residues, hartree, density)
            )
            pairs = pairs @ np.abs(operations).mean(axis=0)
        if symmetry.particle_hole:
            residues = (residues + residues[..., ::-1]) / 2
            pairs = pairs + 0.5 - np.einsum("rsaa->rsa", density).mean(axis=1)
            half_filled = hartree_fock(problem.interaction, np.full((2, problem.n_orbitals), 0.5))
            hartree = np.broadcast_to(half_filled[: hartree.shape[1]], hartree.shape)
            density = np.broadcast_to(np.eye(problem.n_orbitals) / 2, density.shape)
    used = np.array(residues.any(axis=(0, 1, 2, 3)))
    used[0] = True
    return Average(ensemble.energies[used], residues[..., used], hartree, density, pairs[:, None])
