"""The two-body interaction: the antisymmetric V of ¼ Σ V[a,b,c,d] d†_a d†_b d_d d_c.

Its indices are flavors: the spin-orbitals of the impurity, with all up spins first.
"""

from typing import Any

import numpy as np

from .._base.checks import ROUNDING, finite_array, real_number
from .._base.numerics import Array, real_if_exact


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


def checked_interaction(n: int, u: Any, j: Any) -> Array:
    given, hund = finite_array("U", u), real_number("J", j)
    if hund and given.ndim:
        raise ValueError("J goes with a number U; a four-index U holds the exchange terms itself")
    full = spin_orbital_tensor("U", given, hund, n)
    adjoint = full.transpose(2, 3, 0, 1).conj()
    if (asymmetry := np.abs(full - adjoint).max()) > ROUNDING * np.abs(full).max():
        raise ValueError(f"U is not Hermitian: U[a,b,c,d] and U[c,d,a,b] differ by {asymmetry:.3g}")
    return cleaned(full)


def without_rounding(values: Array) -> Array:
    """A real or imaginary part that is only rounding noise would hide a symmetry."""
    noise = ROUNDING * np.abs(values).max(initial=0)
    real, imaginary = (np.where(np.abs(x) > noise, x, 0.0) for x in (values.real, values.imag))
    return real_if_exact(real + 1j * imaginary)


def cleaned(v: Array) -> Array:
    """Antisymmetric and Hermitian to the last bit, as the core demands."""
    v = (v - v.transpose(1, 0, 2, 3)) / 2
    v = (v - v.transpose(0, 1, 3, 2)) / 2
    return without_rounding((v + v.transpose(2, 3, 0, 1).conj()) / 2)


def transformed(v: Array, basis: Array) -> Array:
    """In the flavors that are the columns of a unitary matrix."""
    for side in (basis.conj(), basis.conj(), basis, basis):
        v = np.tensordot(v, side, (0, 0))
    return v


def hartree_fock(v: Array, density: Array) -> Array:
    """Σ[a, c] for the density[b, d] = ⟨d†_b d_d⟩."""
    return np.tensordot(v, density, ((1, 3), (0, 1)))
