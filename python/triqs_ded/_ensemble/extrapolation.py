"""Takes the cut's error out of careful models.

A careful plan lets every approximation follow its cut, and each result is then off nearly in
proportion to it. Two cuts give the limit, with one negative weight; what must be positive is made
so again.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .._base.numerics import Array, adjoint, submatrix
from .._problem.symmetry import Symmetry
from .._sampling.plan import COARSER, Plan
from .anchoring import frequencies_of, sigma_kernels
from .measurement import DensitySums, SpectrumSums
from .sums import Ensemble, channel_elements
from .tilt import tilted

_SPREAD_SHARE, _SPREAD = 0.05, np.bartlett(81) / 40
"""A tilt cannot put weight where there is none, so a share of each pole is first spread over the
grid around it. That lets a lone pole move."""


def without_cut(fine: Any, coarse: Any) -> Any:
    """The limit of a mean, from its values with a cut and with the next coarser one."""
    return fine + (fine - coarse) / (COARSER - 1)


def extrapolated(fine: Ensemble, coarse: Ensemble) -> Ensemble:
    """Its residues may be negative. It has no weight if either ensemble has none."""
    if not (fine.weight.any() and coarse.weight.any()):
        return replace(fine.cleared(), drawn=fine.drawn)
    scale = fine.weight.sum() / coarse.weight.sum()
    sums = (without_cut(x, scale * y) for x, y in zip(fine.sums(), coarse.sums(), strict=True))
    return replace(
        Ensemble(fine.energies, fine.basis, *sums),
        drawn=fine.drawn,
        weight=fine.weight,
        unlisted=fine.unlisted,
    )


def _with_eigenvalues_within(matrices: Array, least: float, most: float) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    change = values.clip(least, most) - values
    return np.asarray(matrices + (vectors * change[..., None, :]) @ adjoint(vectors))


def _kernels(energies: Array, plan: Plan) -> Array:
    """The real numbers that make up Σ(iω) − Σ(∞), and its tail."""
    return np.vstack([sigma_kernels(frequencies_of(plan), energies), np.ones(len(energies))])


def made_causal(limit: Ensemble, fine: Ensemble, symmetry: Symmetry, plan: Plan) -> Ensemble:
    """The residues of the finer cut, tilted until they give the limit's Σ(iω)."""
    residues, kernels = np.zeros_like(limit.residues), _kernels(limit.energies, plan)
    spread = np.apply_along_axis(np.convolve, -1, fine.residues[0], _SPREAD, "same")
    start = fine.residues[0] + _SPREAD_SHARE * (spread - fine.residues[0])
    elements = channel_elements(symmetry.channels, symmetry.problem.is_real)
    for equal, (_, own, _) in zip(symmetry.channels, elements, strict=True):
        basis = submatrix(limit.basis[own], equal[0])
        targets = np.tensordot(kernels @ limit.residues[0, own].T, basis, 1)
        matrices = tilted(np.tensordot(start[own].T, basis, 1), kernels, targets)
        norms = np.sum(np.abs(basis) ** 2, axis=(1, 2))
        residues[0, own] = np.einsum("eab,wba->ew", basis, matrices).real / norms[:, None]
    weight = float(limit.weight.sum())
    return replace(
        limit,
        residues=residues,
        density=_with_eigenvalues_within(limit.density, 0, weight),
        double_occupancy=limit.double_occupancy.clip(0, weight),
    )


def extrapolated_spectrum(fine: SpectrumSums, coarse: SpectrumSums) -> SpectrumSums:
    return replace(fine, sums=without_cut(fine.sums, coarse.sums * fine.weight / coarse.weight))


def extrapolated_density(fine: DensitySums, coarse: DensitySums) -> DensitySums:
    """Without negative probabilities."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    size = 1 + max(fine.elements.max(), coarse.elements.max())
    limit = without_cut(
        *(
            sparse.csr_matrix((x.sums[0] / x.weight, x.elements.T), (size, size))
            for x in (fine, coarse)
        )
    )
    n_blocks, labels = connected_components(abs(limit) > 0, directed=False)
    elements, values = [], []
    for states in (np.flatnonzero(labels == k) for k in range(n_blocks)):
        block = _with_eigenvalues_within(limit[states][:, states].toarray(), 0, np.inf)
        elements.append(states[np.argwhere(block)])
        values.append(block[block != 0])
    pairs, sums = np.concatenate(elements), np.concatenate(values)
    trace = sums[pairs[:, 0] == pairs[:, 1]].real.sum()
    return replace(fine, elements=pairs, sums=sums[None] * fine.weight / trace)
