"""Finite baths that equal Δ at given nodes: a Nevanlinna-Pick problem as a Hermitian eigenproblem.

Let Δ(z) = c + v†(z − ε)⁻¹v, with as many levels as nodes. The values at the nodes fix the Gram
matrix of the vectors (z_j − ε)⁻¹v and, once c is chosen, the matrix of ε between them. So the
solutions form a line in c, closed at infinity to a circle. The twist is the position on that
circle, from 0 to 1: like a twisted boundary condition, it slides the levels along the real axis.
"""

import numpy as np

from .._base.numerics import Array, adjoint
from .._problem.baths import Bath

REGULARIZATION = 1e-11
"""Keeps the Gram matrix definite where the nodes see fewer levels than there are nodes."""
_HORIZON = 100
"""In units of `farthest`. A level beyond would cost the others their precision."""


def match(
    bath: Bath, nodes: Array, extra: Array, twist: Array, farthest: float
) -> tuple[Array, Array, Array]:
    """The constants, levels and couplings. A uniform twist in [0, 1) gives Δ(extra) on average.

    A level that the twist sends beyond `farthest` is drawn in to there, and keeps the value and the
    slope that it gives Δ at low frequency. Holding back the twist instead would leave the other
    levels standing, as false peaks.
    """
    values = bath(np.c_[nodes, extra])
    offset = values[:, :1].real
    delta, at_extra = values[:, :-1] - offset, values[:, -1] - offset[:, 0]
    identity = np.eye(nodes.shape[1])

    def divided_differences(f: Array) -> Array:
        return np.asarray(
            (f.conj()[:, :, None] - f[:, None]) / (nodes[:, None] - nodes.conj()[:, :, None])
        )

    # Rounding errors in Δ scale with its size, which may far exceed its imaginary part.
    padding = (
        REGULARIZATION * (np.abs(values).max(axis=1, keepdims=True) + 1e-30 * farthest) / nodes.imag
    )
    gram = divided_differences(delta) + identity * padding[:, None]
    energy = divided_differences(nodes * delta) + identity * (padding * nodes.real)[:, None]
    whiten = np.linalg.inv(np.linalg.cholesky(gram))
    energy = whiten @ energy @ adjoint(whiten)
    vectors = whiten @ np.stack([np.ones_like(delta), delta.conj()], axis=-1)
    slope, coupling = vectors[..., 0], vectors[..., 1]

    # Δ(extra) is a Möbius function of c. The Cauchy distribution about the complex c that makes
    # it exact is the one that is uniform on the circle.
    q = adjoint(vectors) @ np.linalg.solve(extra[:, None, None] * identity - energy, vectors)
    rest = at_extra - q[:, 1, 1]
    exact = rest / ((1 - q[:, 0, 1]) * (1 - q[:, 1, 0]) + q[:, 0, 0] * rest)
    limit = _HORIZON * farthest / np.sum(np.abs(slope) ** 2, axis=1)
    c = exact.real + np.clip(np.abs(exact.imag) * np.tan(np.pi * (twist - 0.5)), -limit, limit)

    levels, states = np.linalg.eigh(
        energy + c[:, None, None] * slope[:, :, None] * slope.conj()[:, None]
    )
    couplings = np.abs(adjoint(states) @ (coupling - c[:, None] * slope)[..., None])[..., 0]
    near = levels.clip(-farthest, farthest)
    slopes = (couplings / np.where(near == levels, np.inf, levels)) ** 2
    c -= np.sum(slopes * (levels - near), axis=1)
    return c + offset[:, 0], near, np.where(near == levels, couplings, slopes**0.5 * farthest)
