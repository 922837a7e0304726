"""Finite baths that equal a matrix Δ at given nodes: `matched.py` with blocks for its numbers.

The free constant is now a Hermitian matrix. One twist serves all its directions, so a sample keeps
every symmetry of Δ, time reversal included.
"""

from collections.abc import Callable

import numpy as np

from .._base.numerics import Array, adjoint, hermitian_part
from .matched import REGULARIZATION

_NULL = 1e-6
"""A direction in which Im Δ is below this share of its largest gets no bath."""
_UNCOUPLED = 1e-9


def coupled_directions(bath: Callable[[Array], Array], y: Array, is_real: bool) -> Array:
    """Orthonormal columns that span the range of Im Δ(iy) at these frequencies."""
    damping = hermitian_part(1j * bath(1j * y))
    damping = np.sum(damping / np.trace(damping, axis1=1, axis2=2).real[:, None, None], axis=0)
    sizes, directions = np.linalg.eigh(damping.real if is_real else damping)
    if sizes[0] > _NULL * sizes[-1]:
        return np.eye(len(sizes))
    return np.asarray(directions[:, sizes > _NULL * sizes[-1]])


def _function_of(matrices: Array, function: Callable[[Array], Array]) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray((vectors * function(values)[..., None, :]) @ adjoint(vectors))


def _joined(blocks: Array) -> Array:
    """[sample, i, j, a, b] → [sample, (i, a), (j, b)]."""
    samples, rows, columns, size, _ = blocks.shape
    return blocks.swapaxes(2, 3).reshape(samples, rows * size, columns * size)


def _real_form(h: Array, couplings: Array) -> tuple[Array, Array]:
    """A bath whose Δ is symmetric, as real matrices. Block Lanczos with Hermitian links makes a
    chain that depends on the moments of Δ alone, and those are real."""
    basis, rest = couplings[..., :0], couplings
    while basis.shape[-1] < h.shape[-1]:
        for _ in range(2):
            left, _, right = np.linalg.svd(
                rest - basis @ (adjoint(basis) @ rest), full_matrices=False
            )
            rest = left @ right
        basis, rest = np.concatenate([basis, rest], axis=-1), h @ rest
    return (adjoint(basis) @ h @ basis).real, (adjoint(basis) @ couplings).real


def match_matrix(
    values: Array, nodes: Array, extra: Array, twist: Array, farthest: float, is_real: bool
) -> tuple[Array, Array, Array]:
    """The constants [sample, a, b], levels [sample, k] and couplings [sample, k, a].

    `values` is Δ[sample, node, a, b] at the nodes and, last, at `extra`; it must have full rank.
    """
    size, identity = values.shape[-1], np.eye(values.shape[-1])
    offset = hermitian_part(values[:, 0])
    delta, at_extra = values[:, :-1] - offset[:, None], values[:, -1] - offset
    differences = (nodes[:, None] - nodes.conj()[:, :, None])[..., None, None]

    def divided_differences(f: Array) -> Array:
        return _joined((adjoint(f)[:, :, None] - f[:, None]) / differences)

    largest = np.abs(values).max(axis=(1, 2, 3))[:, None] + 1e-30 * farthest
    padding = np.repeat(REGULARIZATION * largest / nodes.imag, size, axis=1)[:, None]
    padding = padding * np.eye(padding.shape[-1])
    gram = divided_differences(delta) + padding
    energy = divided_differences(nodes[..., None, None] * delta)
    energy += padding * np.repeat(nodes.real, size, axis=1)[:, None]
    whiten = np.linalg.inv(np.linalg.cholesky(gram))
    energy = whiten @ energy @ adjoint(whiten)
    slope = whiten @ np.tile(identity, (nodes.shape[1], 1))
    coupling = whiten @ _joined(adjoint(delta)[:, :, None])

    # With the constant C, Δ(extra) = q_cc + (1 − q_cs) (1/C − q_ss)⁻¹ (1 − q_sc).
    vectors = np.concatenate([slope, coupling], axis=-1)
    resolvent = extra[:, None, None] * np.eye(energy.shape[-1]) - energy
    q = adjoint(vectors) @ np.linalg.solve(resolvent, vectors)
    s, c = slice(size), slice(size, None)
    rest = np.linalg.solve(identity - q[:, c, s], at_extra - q[:, c, c])
    exact = rest @ np.linalg.inv(identity - q[:, s, c] + q[:, s, s] @ rest)
    spread = _function_of(hermitian_part(1j * exact), np.abs)
    spread = np.tan(np.pi * (twist - 0.5))[:, None, None] * spread
    # In the metric of the slope, an eigenvalue of C is how far it sends a level.
    root = _function_of(adjoint(slope) @ slope, np.sqrt)
    held = _function_of(root @ spread @ root, lambda x: np.clip(x, -farthest, farthest))
    constant = hermitian_part(exact + np.linalg.solve(root, adjoint(np.linalg.solve(root, held))))
    constant = constant.real if is_real else constant

    h, couplings = energy + slope @ constant @ adjoint(slope), coupling - slope @ constant
    if is_real:
        h, couplings, offset = (*_real_form(h, couplings), offset.real)
    levels, states = np.linalg.eigh(hermitian_part(h))
    couplings = (adjoint(states) @ couplings).conj()
    # Where the nodes see fewer levels than there are, the spare ones would crowd around zero.
    reach = np.hypot(levels, nodes.imag.min(axis=1, keepdims=True))
    spare = np.sum(np.abs(couplings) ** 2, axis=-1) < _UNCOUPLED * largest * reach
    return constant + offset, np.where(spare, farthest, levels), couplings * ~spare[..., None]
