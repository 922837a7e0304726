"""Full diagonalization with Jordan-Wigner matrices. It shares nothing with the core."""

import itertools

import numpy as np
import scipy.sparse as sp


def annihilators(n_modes):
    lower, string = sp.csr_matrix([[0.0, 1.0], [0.0, 0.0]]), sp.diags([1.0, -1.0])
    operators = []
    for mode in range(n_modes):
        operator = sp.identity(1)
        for factor in [string] * mode + [lower] + [sp.identity(2)] * (n_modes - mode - 1):
            operator = sp.kron(operator, factor, format="csr")
        operators.append(operator)
    return operators


class DenseModel:
    """one_body[spin, i, j], and interaction[up-up, down-down, up-down] on the first sites."""

    def __init__(self, one_body, interaction):
        self.n_sites, self.n_orbitals = one_body.shape[-1], interaction.shape[-1]
        modes = annihilators(2 * self.n_sites)
        c = self.c = [modes[: self.n_sites], modes[self.n_sites :]]
        h = 0 * modes[0]
        for s, i, j in np.argwhere(one_body):
            h = h + one_body[s, i, j] * c[s][i].T @ c[s][j]
        for tensor, (s, t, factor) in zip(
            interaction, [(0, 0, 0.5), (1, 1, 0.5), (0, 1, 1)], strict=True
        ):
            for i, j, k, m in np.argwhere(tensor):
                h = h + factor * tensor[i, j, k, m] * c[s][i].T @ c[t][j].T @ c[t][m] @ c[s][k]
        numbers = [sum(x.T @ x for x in species).diagonal() for species in c]
        self.sectors = {}
        for key in itertools.product(range(self.n_sites + 1), repeat=2):
            rows = np.flatnonzero((numbers[0] == key[0]) & (numbers[1] == key[1]))
            self.sectors[key] = (rows, *np.linalg.eigh(h[rows][:, rows].toarray()))
        self.ground_energy = min(energies[0] for _, energies, _ in self.sectors.values())

    def probabilities(self, beta):
        weights = {}
        for key, (_, energies, _) in self.sectors.items():
            above = energies - self.ground_energy
            weights[key] = 1.0 * (above < 1e-9) if np.isinf(beta) else np.exp(-beta * above)
        total = sum(w.sum() for w in weights.values())
        return {key: w / total for key, w in weights.items()}

    def average(self, operator, beta):
        p = self.probabilities(beta)
        return sum(
            p[key] @ np.sum(vectors * (operator[rows][:, rows] @ vectors), axis=0)
            for key, (rows, _, vectors) in self.sectors.items()
        )

    def number(self, spin, orbital):
        return self.c[spin][orbital].T @ self.c[spin][orbital]

    def green(self, z, beta, spin=0):
        """Shape (len(z), n_orbitals, n_orbitals)."""
        p = self.probabilities(beta)
        total = np.zeros((len(z), self.n_orbitals, self.n_orbitals), complex)
        for key, (rows, energies, vectors) in self.sectors.items():
            upper = (key[0] + 1 - spin, key[1] + spin)
            if upper not in self.sectors or p[key].max() + p[upper].max() < 1e-16:
                continue
            upper_rows, upper_energies, upper_vectors = self.sectors[upper]
            d = np.array(
                [
                    vectors.T @ (x[rows][:, upper_rows] @ upper_vectors)
                    for x in self.c[spin][: self.n_orbitals]
                ]
            ).reshape(self.n_orbitals, -1)
            weight = (p[key][:, None] + p[upper]).ravel()
            poles = (upper_energies - energies[:, None]).ravel()
            kept = weight > 1e-16
            d, weight, poles = d[:, kept], weight[kept], poles[kept]
            for k, point in enumerate(z):
                total[k] += (d * (weight / (point - poles))) @ d.T
        return total
