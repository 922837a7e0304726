"""A tight-binding model in Wannier90's `_hr.dat` format, and sums over its Brillouin zone."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.linalg import eigh_tridiagonal


@dataclass(frozen=True)
class WannierModel:
    vectors: np.ndarray
    """[R, 3], in units of the lattice vectors."""
    hoppings: np.ndarray
    """[R, a, b], divided by the degeneracy of R."""

    @property
    def n_orbitals(self) -> int:
        return self.hoppings.shape[-1]

    def hamiltonian(self, k: np.ndarray) -> np.ndarray:
        """H[k, a, b], with k in units of the reciprocal vectors."""
        batches = np.array_split(k, 1 + len(k) // 1000)
        phases = (np.exp(2j * np.pi * (batch @ self.vectors.T)) for batch in batches)
        return np.concatenate([np.tensordot(phase, self.hoppings, 1) for phase in phases])

    def mesh(self, n_k: int) -> np.ndarray:
        """`n_k` points along each axis that has hopping."""
        axes = [np.arange(n_k) / n_k if hops else [0.0] for hops in self.vectors.any(axis=0)]
        return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)


def read_hr(path: Path) -> WannierModel:
    words = path.read_text().partition("\n")[2].split()
    try:
        n_orbitals, n_vectors = int(words[0]), int(words[1])
        degeneracies = np.array(words[2 : 2 + n_vectors], dtype=int)
        rows = np.array(words[2 + n_vectors :], dtype=float).reshape(n_vectors, n_orbitals**2, 7)
    except (IndexError, ValueError) as error:
        raise ValueError(f"{path} is not a complete Wannier90 _hr.dat file: {error}") from error
    a, b = rows[..., 3].astype(int) - 1, rows[..., 4].astype(int) - 1
    hoppings = np.zeros((n_vectors, n_orbitals, n_orbitals), dtype=complex)
    hoppings[np.arange(n_vectors)[:, None], a, b] = rows[..., 5] + 1j * rows[..., 6]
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
