"""Σ of rough samples as it is shown: smoothed on the real axis, and tilted onto the careful one."""

from dataclasses import replace
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from .._base.numerics import Array, submatrix
from .._ensemble.anchoring import Anchor, enveloped, frequencies_of, sigma_kernels
from .._ensemble.average import Average
from .._ensemble.finish import with_its_lone_poles, without_lone_poles
from .._ensemble.low_energy import reach_of_form
from .._ensemble.smoothing import Density, Smoothing, fitted_smoothing
from .._ensemble.sums import channel_elements
from .._run.state import Part
from .systematic import careful_changes, damping_factors

_FAINT = 0.03
"""A Σ below this share of its largest may be off without harm."""


class Shape(NamedTuple):
    widen: float = 0.0
    """The width of the smoothing, over the usual one."""
    other_fit: bool = False
    """As if the bath had been fitted less closely."""
    other_anchor: bool = False
    """As if the careful models were off by their errors."""


class Shaping:
    """Of one part. Without `careful` models, its samples serve both axes and are not tilted."""

    def __init__(self, part: Part, careful: Part | None) -> None:
        self._part, self._careful = part, careful
        symmetry = part.symmetry
        self._channels = list(channel_elements(symmetry.channels, symmetry.problem.is_real))
        self._anchors = cache(self._find_anchors)

    def mean(self, role: str, jackknife: bool, shape: Shape) -> Average:
        part, mean = self._part, self._plain(role, jackknife)
        if shape.widen and part.design.plan.smoothing:
            mean = self._smoothed(mean, shape.widen)
        if shape.other_fit:
            mean = replace(mean, residues=mean.residues * damping_factors(part))
        mean = with_its_lone_poles(mean, part.ensembles[role], part.symmetry, jackknife)
        if self._careful is None:
            return mean
        hartree, anchors = self._anchors(self._careful, shape.other_anchor)
        residues = mean.residues.copy()
        for replica in residues:
            for (_, own, _), anchor in zip(self._channels, anchors, strict=True):
                replica[own] = anchor.tilted(mean.energies, replica[own])
        hartree = np.broadcast_to(hartree, mean.hartree.shape)
        return replace(mean, residues=residues, hartree=hartree)

    def tilt(self) -> float:
        """The largest share of Σ(iω) − Σ_H that the tilt must make up."""
        if self._careful is None:
            return 0.0
        mean, (_, anchors) = self._part.solved_mean(), self._anchors(self._careful, False)
        faint = _FAINT * max(anchor.sizes.max() for anchor in anchors) or np.inf
        return max(
            float(np.max(x.mismatch(mean.energies, mean.residues[0, own]) / (x.sizes + faint)))
            for (_, own, _), x in zip(self._channels, anchors, strict=True)
        )

    def _plain(self, role: str, jackknife: bool = False) -> Average:
        part = self._part
        plan = part.design.plans[role]
        return without_lone_poles(part.ensembles[role], part.symmetry, plan, jackknife)

    def _densities(self, mean: Average, replica: int = 0) -> list[Density]:
        return [
            Density(mean.energies, mean.residues[replica, own][on_diagonal].sum(axis=0).clip(0))
            for _, own, on_diagonal in self._channels
        ]

    @cached_property
    def _smoothings(self) -> list[Smoothing]:
        part, plan = self._part, self._part.design.plan
        densities = (self._densities(self._plain(x)) for x in ("main", part.role_to_compare))
        found = []
        for (flavor, _, _), main, smaller in zip(self._channels, *densities, strict=True):
            orbital, heat = flavor % len(plan.lowest), part.problem.first_matsubara
            finest = max(plan.lowest[orbital], reach_of_form(plan, orbital) / 2)
            found.append(fitted_smoothing(main, smaller, finest, heat, plan.fermi_liquid))
        return found

    def _smoothed(self, mean: Average, widen: float) -> Average:
        residues = mean.residues.copy()
        for k, replica in enumerate(residues):
            each = zip(self._channels, self._smoothings, self._densities(mean, k), strict=True)
            for (_, own, _), smoothing, density in each:
                replica[own] = smoothing(density, replica[own], widen)
        return replace(mean, residues=residues)

    def _find_anchors(self, careful: Part, is_off: bool) -> tuple[Array, list[Anchor]]:
        """Σ_H, and for each set of equal channels the rest of Σ(iω)."""
        plan, basis = careful.design.plan, careful.ensembles["main"].basis
        y, mean_of = frequencies_of(plan), cache(careful.solved_mean)
        kernels = partial(sigma_kernels, y)

        def sums(role: str) -> Array:
            return np.asarray(kernels(mean_of(role).energies) @ mean_of(role).residues[0].T)

        def sizes(values: Array, block: Array) -> Array:
            """The real and the imaginary part share theirs, which then rarely vanishes."""
            scaled = (values * np.linalg.norm(block, axis=(1, 2))).reshape(-1, len(y), len(block))
            return np.asarray(np.sqrt(np.sum(scaled**2, axis=0).mean(axis=-1)))

        found, changes = sums("main"), careful_changes(careful, sums)
        shifts = careful_changes(careful, lambda role: mean_of(role).hartree)
        anchors = []
        for equal, (_, own, _) in zip(careful.symmetry.channels, self._channels, strict=True):
            block = submatrix(basis[own], equal[0])
            anchor = Anchor(
                kernels=kernels,
                sums=found[:, own] + is_off * changes[..., own].sum(axis=0),
                sizes=np.tile(sizes(found[:, own], block), 2),
                errors=np.tile(enveloped(sizes(changes[..., own], block)), 2),
                basis=block,
                core=y[0],
            )
            anchors.append(anchor)
        return mean_of("main").hartree + is_off * shifts.sum(axis=0), anchors
