"""Means over an ensemble, and the Σ that follows from them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._base.numerics import Array, hermitian_part
from .sums import Ensemble

_ELEMENTS_AT_ONCE = 1 << 13
"""Larger temporaries would be mapped from the system anew each time."""
_NEAR_HAT = 1e-3
"""Below this variance over the squared distance, a triangle is a pole with one correction."""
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


def _hat(z: Array, before: Array, after: Array) -> Array:
    """The Hilbert transform of a triangle of weight 1 with its top at zero."""
    left, middle, right = (d * np.log(d / after) for d in (z + before, z, z - after))
    total = 2 * ((right - middle) / after + (left - middle) / before) / (before + after)
    return np.asarray(total.real + 1j * np.minimum(total.imag, 0))


@dataclass(frozen=True, eq=False)
class Average:
    """Each array but `basis` has replicas along its first axis: means over different blocks."""

    energies: Array
    basis: Array
    residues: Array
    """[replica, element, energy], of the matrices in `basis`."""
    hartree: Array
    density: Array
    double_occupancy: Array
    hartree_variance: Array
    """The variance of Σ_H over the samples and their symmetry images. By this much Σ₁ falls short
    of its sum rule, ⟨{q, q†}⟩ − Σ_H² with q = [d, H_int]."""

    @property
    def first_moment(self) -> Array:
        return np.tensordot(self.residues.sum(axis=-1), self.basis, 1)

    def sigma(self, z: Array, widths: Array | None = None) -> Array:
        """Σ[replica, z, a, b].

        With `widths`, each pole is spread into a peak ∝ (x² + 11 width²)⁻⁷ of that standard
        deviation. Unlike a Lorentzian's, its tails leave gaps empty and Im Σ ∝ ω² intact.
        """
        depth = np.zeros(1) if widths is None else 1j * np.sqrt(2 * _POWER - 3) * widths
        poles = self.energies - depth

        def kernel(points: Array) -> Array:
            values = 1 / (points - poles)
            if widths is not None:
                values *= _peak_series(depth * values)
                # Far from the peak the series cancels down to rounding, of either sign.
                values.imag = np.minimum(values.imag, 0)
            return np.asarray(values)

        return self._summed(z, kernel)

    def interpolated_sigma(self, z: Array) -> Array:
        """The same for residues that are smooth, as a density that is linear between them."""
        x = np.pad(self.energies, 1, "reflect", reflect_type="odd")
        before, after = np.diff(x)[:-1], np.diff(x)[1:]
        centres = self.energies + (after - before) / 3
        variances = (before**2 + before * after + after**2) / 18
        on_axis = z.imag.max(initial=0) < 1e-3 * after.min()

        def kernel(points: Array) -> Array:
            distances = (points.real if on_axis else points) - centres
            squares = distances.real**2 if on_axis else np.abs(distances) ** 2
            which, hats = np.nonzero(_NEAR_HAT * squares < variances)
            distances[which, hats] = 1
            inverse = 1 / distances
            values = np.asarray(inverse * (1 + variances * inverse * inverse), complex)
            values[which, hats] = _hat(points[which, 0] - x[hats + 1], before[hats], after[hats])
            return values

        return self._summed(z, kernel)

    def _summed(self, z: Array, kernel: Callable[[Array], Array]) -> Array:
        """`kernel` takes a column of points, and returns [point, energy]."""
        residues = self.residues.reshape(-1, len(self.energies))
        total = np.empty((len(residues), len(z)), complex)
        step = max(1, _ELEMENTS_AT_ONCE // len(self.energies))
        for start in range(0, len(z), step):
            values = kernel(z[start : start + step, None]).T.copy()
            total[:, start : start + step] = (residues @ values.view(float)).view(complex)
        by_element = total.reshape(*self.residues.shape[:2], len(z)).swapaxes(1, 2)
        return np.asarray(self.hartree[:, None] + np.tensordot(by_element, self.basis, 1))

    def low_energy(self, lowest: Array, first_matsubara: float) -> tuple[Array, Array]:
        """The Hermitian part of Σ(0) [replica, a, b], and Z [replica, flavor].

        Both are read at each orbital's `lowest` frequency and twice that, and extrapolated to πT.
        Where that frequency is πT itself, Z is the usual 1 / (1 − Im Σ(iω₀) / ω₀).
        """
        y, flavors = np.tile(np.maximum(lowest, first_matsubara), 2), np.arange(2 * len(lowest))
        near, far = (self.sigma(1j * k * y) for k in (1, 2))
        reach = 1 - first_matsubara / y
        static = hermitian_part(near + reach[:, None, None] * (near - far) / 3)
        damping, beyond = (x[:, flavors, flavors, flavors].imag for x in (near, far))
        slope = -(damping + reach * (damping - beyond / 2)) / y
        return hermitian_part(static[:, flavors, flavors]), 1 / (1 + slope)

    def pruned(self) -> "Average":
        """With equal matrices of the basis merged, and without the energies far from any weight."""
        used = np.convolve(self.residues.any(axis=(0, 1)), np.ones(3))[1:-1] > 0
        used[[0, -1]] = True
        residues, flat = self.residues[..., used], self.basis.reshape(len(self.basis), -1)
        distinct, which = np.unique(
            flat.round(12) + 0.0, axis=0, return_index=True, return_inverse=True
        )[1:]
        merged = np.einsum("ek,rew->rkw", np.eye(len(distinct))[which.ravel()], residues)
        return replace(
            self, energies=self.energies[used], basis=self.basis[distinct], residues=merged
        )


def block_shares(ensemble: Ensemble, jackknife: bool) -> Array:
    """[replica, block]: for the mean over all blocks, or for each block with weight without it."""
    n_blocks = len(ensemble.weight)
    included = 1 - np.eye(n_blocks)[ensemble.weight > 0] if jackknife else np.ones((1, n_blocks))
    return np.asarray(included / (included @ ensemble.weight)[:, None])


def mean_of_blocks(ensemble: Ensemble, *, jackknife: bool = False) -> Average:
    """Without the lone poles."""
    shares = block_shares(ensemble, jackknife)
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
    variance = squares - hartree @ hartree
    return Average(ensemble.energies, ensemble.basis, residues, hartree, density, pairs, variance)
