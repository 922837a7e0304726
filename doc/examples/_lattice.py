"""The lattice side of the Wannier tutorial: the chemical potential, and the impurity's bath."""

import argparse
from dataclasses import dataclass

import numpy as np
from _wannier import NEGLIGIBLE, WannierModel, fermi_poles, local_green
from scipy.optimize import brentq

import triqs_ded as ded


def without_rounding(values: np.ndarray) -> np.ndarray:
    """Drops the symmetric and antisymmetric elements of [..., a, b] that are negligible throughout.
    They would hide symmetries from the solver, and cost it time."""
    kept = np.zeros_like(values)
    for sign in (1, -1):
        part = (values + sign * values.swapaxes(-1, -2)) / 2
        kept += part * (np.abs(part).reshape(-1, *part.shape[-2:]).max(axis=0) > NEGLIGIBLE)
    return kept


@dataclass(frozen=True)
class Lattice:
    """Each Σ is a matrix over the shell, less the double counting."""

    h_k: np.ndarray
    spinors: bool
    shell: list[int]
    """The rows of H(k) that interact."""
    electrons: float
    wn: np.ndarray
    """The Matsubara frequencies on which the solver gets Δ."""
    poles: np.ndarray
    weights: np.ndarray

    @property
    def n_correlated(self) -> int:
        return len(self.shell) // (2 if self.spinors else 1)

    @property
    def has_ligands(self) -> bool:
        return len(self.shell) < self.h_k.shape[-1]

    def embedded(self, sigma: np.ndarray) -> np.ndarray:
        rows = np.eye(self.h_k.shape[-1])[self.shell]
        return rows.T @ sigma @ rows

    def shell_green(self, z: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        return local_green(self.h_k, z, self.embedded(sigma))[:, self.shell][:, :, self.shell]

    def _electrons_in(self, diagonal_at_poles: np.ndarray) -> float:
        return (1 if self.spinors else 2) * np.sum(0.5 + self.weights @ diagonal_at_poles.real)

    def charge(self, green_at_poles: np.ndarray) -> float:
        return self._electrons_in(np.einsum("zaa->za", green_at_poles))

    def chemical_potential(self, sigma_at_poles: np.ndarray) -> float:
        levels = np.array([np.linalg.eigvals(self.h_k + x) for x in self.embedded(sigma_at_poles)])

        def excess(mu: float) -> float:
            g_bands = 1 / (self.poles[:, None, None] + mu - levels)
            return self._electrons_in(g_bands.mean(axis=1)) - self.electrons

        return brentq(excess, levels.real.min() - 5, levels.real.max() + 5, xtol=1e-7)

    def impurity(self, mu: float, sigma: np.ndarray) -> tuple[ded.MatsubaraBath, np.ndarray]:
        """The bath, and the matrix of local levels."""
        z, unit = 1j * self.wn, np.eye(len(self.shell))
        levels = self.h_k.mean(axis=0)[np.ix_(self.shell, self.shell)] - mu * unit
        inverse = np.linalg.inv(self.shell_green(z + mu, sigma))
        delta = z[:, None, None] * unit - levels - sigma - inverse
        return ded.MatsubaraBath(self.wn, without_rounding(delta)), without_rounding(levels)


def make_lattice(model: WannierModel, orbitals: list[int], args: argparse.Namespace) -> Lattice:
    n = model.n_orbitals
    if not 0 < args.electrons < 2 * n:
        raise ValueError(f"--electrons must lie between 0 and {2 * n}")
    h_k = model.hamiltonian(model.mesh(args.n_k))
    reach = np.ptp(np.linalg.eigvalsh(h_k)) + 2 * len(orbitals) * args.U + 5
    # Δ is smooth at high frequencies, so few of them need a k-sum.
    indices = np.unique(np.geomspace(1, 8 + args.beta * reach, 80).astype(int)) - 1
    wn = (2 * indices + 1) * np.pi / args.beta
    shell = orbitals + [n + a for a in orbitals if model.spinors]
    return Lattice(h_k, model.spinors, shell, args.electrons, wn, *fermi_poles(args.beta, reach))
