"""The two-body interaction, as the core takes it.

`tensors[k, a, b, c, d]` multiplies d†_a d†_b d_d d_c. k = 0 is up-up and k = 1 down-down, each
antisymmetric and with a factor 1/2; k = 2 is up-down, where a and c carry the up spin.
"""

from typing import Any

import numpy as np

from .._base.checks import ROUNDING, real_array, real_number
from .._base.numerics import Array


def kanamori(n_orbitals: int, u: float, j: float) -> Array:
    tensor = np.zeros((n_orbitals,) * 4)
    for a, b in np.ndindex(n_orbitals, n_orbitals):
        tensor[a, b, b, a] = tensor[a, a, b, b] = j
        tensor[a, b, a, b] = u if a == b else u - 2 * j
    return tensor


def spin_orbital_tensor(name: str, given: Array, hund: float, n: int) -> Array:
    """The antisymmetric V of ¼ Σ V[a,b,c,d] d†_a d†_b d_d d_c over 2n spin-orbitals, up first.

    `given` is Kanamori's U, or the U[a,b,c,d] of ½ Σ U d† d† d d over orbitals or spin-orbitals.
    """
    if given.ndim == 0:
        given = kanamori(n, real_number(name, given), hund)
    if given.shape == (n,) * 4:
        given = np.einsum("abcd,su,tv->satbucvd", given, np.eye(2), np.eye(2)).reshape((2 * n,) * 4)
    if given.shape != (2 * n,) * 4:
        raise ValueError(
            f"{name} has the shape {given.shape}; for {n} orbital(s) give a number, or a "
            f"four-index array of shape {(n,) * 4}, or {(2 * n,) * 4} with spin"
        )
    full = given - given.transpose(1, 0, 2, 3)
    return np.asarray((full - full.transpose(0, 1, 3, 2)) / 2)


def conserves_spin(n: int) -> Array:
    """Which elements of a tensor over 2n spin-orbitals conserve N↑ and N↓."""
    downs = np.add.outer(np.arange(2 * n) // n, np.arange(2 * n) // n)
    return np.asarray(np.equal.outer(downs, downs))


def interaction_tensors(n: int, u: Any, j: Any) -> Array:
    given, hund = real_array("U", u), real_number("J", j)
    if hund and given.ndim:
        raise ValueError("J goes with a number U; a four-index U holds the exchange terms itself")
    full = spin_orbital_tensor("U", given, hund, n)
    noise = ROUNDING * np.abs(full).max()
    asymmetry = np.abs(full - full.transpose(2, 3, 0, 1)).max()
    if asymmetry > noise:
        raise ValueError(f"U is not Hermitian: U[a,b,c,d] and U[c,d,a,b] differ by {asymmetry:.3g}")
    full = (full + full.transpose(2, 3, 0, 1)) / 2
    full[np.abs(full) <= noise] = 0

    flipping = np.abs(full[~conserves_spin(n)]).max()
    if flipping:
        raise ValueError(
            f"U does not conserve N_up and N_down: it has such a term of {flipping:.3g}"
        )
    return tensors_by_spin(full)


def tensors_by_spin(full: Array) -> Array:
    up, down = slice(len(full) // 2), slice(len(full) // 2, None)
    same_spin = full[up, up, up, up] / 2, full[down, down, down, down] / 2
    return np.array([*same_spin, full[up, down, up, down]])


def joined_spins(tensors: Array) -> Array:
    """The inverse of `tensors_by_spin`."""
    n = tensors.shape[-1]
    up, down = slice(n), slice(n, None)
    full = np.zeros((2 * n,) * 4)
    full[up, up, up, up], full[down, down, down, down] = tensors[:2]
    full[up, down, up, down] = 2 * tensors[2]
    return spin_orbital_tensor("U", full, 0.0, n)


def exchange_spins(tensors: Array) -> Array:
    return np.array([tensors[1], tensors[0], tensors[2].transpose(1, 0, 3, 2)])


def hartree_fock(tensors: Array, occupations: Array) -> Array:
    """Σ[spin, a, c] for the occupations[spin, orbital] of a diagonal density matrix."""
    same = 2 * np.einsum("sabcb,sb->sac", tensors[:2], occupations)
    from_down = np.einsum("abcb,b->ac", tensors[2], occupations[1])
    from_up = np.einsum("babc,b->ac", tensors[2], occupations[0])
    return np.asarray(same + np.array([from_down, from_up]))
