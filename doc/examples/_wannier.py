"""A tight-binding model in Wannier90's `_hr.dat` format, and sums over its Brillouin zone."""

from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.linalg import eigh_tridiagonal

NEGLIGIBLE = 1e-4
"""In eV. Wannier90 rounds each hopping to six decimals."""


@dataclass(frozen=True)
class WannierModel:
    vectors: np.ndarray
    """[R, 3], in units of the lattice vectors."""
    hoppings: np.ndarray
    """[R, a, b], divided by the degeneracy of R."""
    spinors: bool = False
    """Whether a and b are spin-orbitals, with all up spins first."""

    @property
    def n_orbitals(self) -> int:
        return self.hoppings.shape[-1] // (2 if self.spinors else 1)

    def as_spinors(self, *, interleaved: bool) -> "WannierModel":
        size = self.hoppings.shape[-1]
        if size % 2:
            raise ValueError(f"--spinors needs an even number of Wannier functions, not {size}")
        order = np.r_[0:size:2, 1:size:2] if interleaved else np.arange(size)
        return WannierModel(self.vectors, self.hoppings[:, order][:, :, order], spinors=True)

    def with_spin_orbit(self, strength: float, t2g: list[int]) -> "WannierModel":
        """Adds strength × L·S to the orbitals yz, xz and xy, which `t2g` lists."""
        a, b, c = np.ogrid[:3, :3, :3]
        places = np.eye(self.n_orbitals)[t2g]
        moment = places.T @ (0.5j * (a - b) * (b - c) * (c - a)) @ places
        pauli = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
        hoppings = self.hoppings.copy() if self.spinors else np.kron(np.eye(2), self.hoppings)
        hoppings[~self.vectors.any(axis=1)] += strength * sum(map(np.kron, pauli / 2, moment))
        return WannierModel(self.vectors, hoppings, spinors=True)

    def hamiltonian(self, k: np.ndarray) -> np.ndarray:
        """H[k, a, b], with k in units of the reciprocal vectors."""
        batches = np.array_split(k, 1 + len(k) // 1000)
        phases = (np.exp(2j * np.pi * (batch @ self.vectors.T)) for batch in batches)
        return np.concatenate([np.tensordot(phase, self.hoppings, 1) for phase in phases])

    def mesh(self, n_k: int) -> np.ndarray:
        """`n_k` points along each axis that has hopping."""
        axes = [np.arange(n_k) / n_k if hops else [0.0] for hops in self.vectors.any(axis=0)]
        return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)


def scattered_points(count: int) -> np.ndarray:
    """Even in the zone, and yet no two on a plane. On the real axis, a mesh shows its planes as
    false peaks wherever a band is flat along an axis."""
    return np.outer(np.arange(count), 1.2207440846 ** -np.arange(1.0, 4)) % 1


def read_hr(path: Path) -> WannierModel:
    # Only the title can be in a code page, and UTF-16 shows by its byte-order mark.
    is_wide = path.read_bytes().startswith((BOM_UTF16_LE, BOM_UTF16_BE))
    text = path.read_text("utf-16" if is_wide else "latin-1")
    words = text.partition("\n")[2].split()
    try:
        n_orbitals, n_vectors = map(int, words[:2])
        degeneracies = np.array(words[2 : 2 + n_vectors], dtype=int)
        rows = np.array(words[2 + n_vectors :], dtype=float).reshape(n_vectors, n_orbitals**2, 7)
    except ValueError as error:
        raise ValueError(f"{path} is not a complete Wannier90 _hr.dat file: {error}") from error
    is_indexed = np.isin(rows[..., 3:5], 1 + np.arange(n_orbitals)).all()
    if not (is_indexed and np.isfinite(rows).all() and np.all(degeneracies > 0)):
        raise ValueError(f"{path} needs orbitals from 1, degeneracies from 1, and finite hoppings")
    a, b = rows[..., 3].astype(int) - 1, rows[..., 4].astype(int) - 1
    hoppings = np.zeros((n_vectors, n_orbitals, n_orbitals), dtype=complex)
    hoppings[np.arange(n_vectors)[:, None], a, b] = rows[..., 5] + 1j * rows[..., 6]
    # An imaginary part that is only rounding would break time reversal.
    hoppings = hoppings if np.abs(hoppings.imag).max() > NEGLIGIBLE else hoppings.real + 0j
    return WannierModel(rows[:, 0, :3], hoppings / degeneracies[:, None, None])


def write_square_lattice(path: Path, t: float, t_diagonal: float) -> None:
    cells = [(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1)]
    by_distance = (0.0, -t, -t_diagonal)
    lines = ["square lattice", "1", str(len(cells)), " ".join("1" * len(cells))]
    lines += [f"{x} {y} 0 1 1 {by_distance[abs(x) + abs(y)]:.6f} 0.0" for x, y in cells]
    path.write_text("\n".join(lines) + "\n")


def k_path(corners: np.ndarray, n_per_leg: int) -> np.ndarray:
    legs = [np.linspace(start, end, n_per_leg, endpoint=False) for start, end in pairwise(corners)]
    return np.concatenate([*legs, corners[-1:]])


def lattice_green(h_k: np.ndarray, z: complex, sigma: np.ndarray) -> np.ndarray:
    """G[k, a, b] at one frequency, to which the chemical potential is already added."""
    inverse = z * np.eye(len(sigma)) - sigma - h_k
    return 1 / inverse if len(sigma) == 1 else np.linalg.inv(inverse)


def local_green(h_k: np.ndarray, z: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """G[z, a, b] from Σ[z, a, b]."""
    return np.array([lattice_green(h_k, *at).mean(axis=0) for at in zip(z, sigma, strict=True)])


def fermi_poles(beta: float, largest_energy: float) -> tuple[np.ndarray, np.ndarray]:
    """Points z and weights with n = 1/2 + Σ weight Re G(z), from a continued fraction of tanh.

    A few dozen replace the whole Matsubara sum and its tail; Σ is known at any z.
    """
    n_poles = 4 + int(2 * np.sqrt(beta * largest_energy))
    odd = 2 * np.arange(2 * n_poles - 1) + 1
    values, vectors = eigh_tridiagonal(np.zeros(2 * n_poles), 0.5 / np.sqrt(odd * (odd + 2)))
    values, first = values[n_poles:], vectors[0, n_poles:]
    return 1j / (beta * values), (first / values) ** 2 / (2 * beta)
