"""Full diagonalization of any real or complex model. It shares nothing with the core."""

import math

import numpy as np
from dense_reference import annihilators
from scipy.sparse.csgraph import connected_components
from scipy.special import eval_legendre, lpmv


class DenseModes:
    """H = Σ h[i,j] c†_i c_j + ¼ Σ V[a,b,c,d] c†_a c†_b c_d c_c, with V on the first modes."""

    def __init__(self, one_body, interaction):
        self.one_body, self.n_flavors = one_body, len(interaction)
        c = self.c = annihilators(len(one_body))
        h = 0 * c[0]
        for i, row in enumerate(one_body):
            h = h + c[i].T @ sum((row[j] * c[j] for j in np.flatnonzero(row)), 0 * c[0])
        pairs = {(a, b): c[b] @ c[a] for b in range(self.n_flavors) for a in range(b)}
        for key, pair in pairs.items():
            row = interaction[key]
            h = h + pair.T @ sum((row[k] * x for k, x in pairs.items() if row[k]), 0 * c[0])
        h = h.tocsr()
        numbers = sum(x.T @ x for x in c).diagonal()
        block = connected_components(abs(h) > 0)[1]
        self.sectors = []
        """By particle number: the rows in Fock space, the energies, and the states as columns."""
        for n in range(len(c) + 1):
            rows = np.flatnonzero(numbers == n)
            matrix = h[rows][:, rows].toarray()
            energies, states = np.zeros(len(rows)), np.zeros_like(matrix)
            for label in set(block[rows]):
                inside = block[rows] == label
                square = np.ix_(inside, inside)
                energies[inside], states[square] = np.linalg.eigh(matrix[square])
            self.sectors.append((rows, energies, states))
        self.energies = np.sort(np.concatenate([energies for _, energies, _ in self.sectors]))

    def _occupied(self, beta):
        """For each particle number: the probabilities, energies and Fock vectors of its states."""

        def weights(energies):
            above = energies - self.energies[0]
            return 1.0 * (above < 1e-9) if np.isinf(beta) else np.exp(-beta * above)

        for rows, energies, states in self.sectors:
            p = weights(energies) / weights(self.energies).sum()
            kept = p > 1e-15
            vectors = np.zeros((len(self.energies), kept.sum()), states.dtype)
            vectors[rows] = states[:, kept]
            yield p[kept], energies[kept], vectors

    def particle_distribution(self, beta):
        return np.array([p.sum() for p, _, _ in self._occupied(beta)])

    def density(self, beta):
        """⟨c†_a c_b⟩ of the flavors."""
        total = 0
        for p, _, vectors in self._occupied(beta):
            holes = [(x @ vectors * np.sqrt(p)).ravel() for x in self.c[: self.n_flavors]]
            total = total + np.conj(holes) @ np.transpose(holes)
        return total

    def pairs(self, beta):
        """⟨n_a n_b⟩ of the flavors."""
        chances = sum(np.abs(vectors) ** 2 @ p for p, _, vectors in self._occupied(beta))
        numbers = np.array([(x.T @ x).diagonal() for x in self.c[: self.n_flavors]])
        return (numbers * chances) @ numbers.T

    def green(self, z, beta):
        """[z, a, b] of the flavors."""
        flavors = self.c[: self.n_flavors]
        total = np.zeros((len(z), self.n_flavors, self.n_flavors), complex)
        for n, (p, energies, vectors) in enumerate(self._occupied(beta)):
            for sign, ladders in ((1, [x.T for x in flavors]), (-1, flavors)):
                if not (len(p) and 0 <= n + sign < len(self.sectors)):
                    continue
                rows, targets, states = self.sectors[n + sign]
                overlaps = np.array(
                    [(states.conj().T @ (x @ vectors)[rows] * np.sqrt(p)).ravel() for x in ladders]
                )
                left = overlaps.conj() if sign > 0 else overlaps
                poles = sign * (targets[:, None] - energies).ravel()
                total += [(left / (point - poles)) @ left.conj().T for point in z]
        return total

    def self_energy(self, z, green):
        return inverse_free_green(self.one_body, self.n_flavors, z) - np.linalg.inv(green)


def inverse_free_green(one_body, n_flavors, z):
    resolvent = np.linalg.inv(z[:, None, None] * np.eye(len(one_body)) - one_body)
    return np.linalg.inv(resolvent[:, :n_flavors, :n_flavors])


def antisymmetric(tensor):
    """The V of ½ Σ U[a,b,c,d] c†_a c†_b c_d c_c, with its symmetries exact to the last bit."""
    v = np.where(np.abs(tensor) > 1e-13 * np.abs(tensor).max(), tensor, 0)
    v = v - v.transpose(1, 0, 2, 3)
    v = v - v.transpose(0, 1, 3, 2)
    v = (v + v.transpose(2, 3, 0, 1).conj()) / 4
    return np.where(np.abs(v) > 1e-13 * np.abs(v).max(), v, 0)


def with_spin(tensor):
    """The V of a U over orbitals. The flavors list all up spins first."""
    both = np.einsum("abcd,su,tv->satbucvd", tensor, np.eye(2), np.eye(2))
    return antisymmetric(both.reshape((2 * len(tensor),) * 4))


def kanamori(n, u, j):
    same = np.eye(n)
    return (
        (u - 2 * j) * np.einsum("ac,bd->abcd", same, same)
        + j * np.einsum("ad,bc->abcd", same, same)
        + j * np.einsum("ab,cd->abcd", same, same)
    )


def slater(integrals, cubic=False):
    """U of the shell with the integrals F⁰, F², …, by quadrature over two spheres. The orbitals are
    m = −l … l; in the cubic basis of a d shell, xy, yz, z², xz and x² − y²."""
    shell = len(integrals) - 1
    nodes, weights = np.polynomial.legendre.leggauss(2 * shell + 1)
    angles = 2 * np.pi * np.arange(4 * shell + 1) / (4 * shell + 1)
    z, phi = (x.ravel() for x in np.meshgrid(nodes, angles, indexing="ij"))
    weights = np.repeat(weights, len(angles))
    orbitals = []
    for m in range(-shell, shell + 1):
        around = np.cos(m * phi - (m < 0) * math.pi / 2) if cubic else np.exp(1j * m * phi)
        values = lpmv(m, shell, z) * around
        orbitals.append(values * np.sqrt(weights / (weights @ np.abs(values) ** 2)))
    sine = np.sqrt(1 - z**2)
    between = np.outer(z, z) + np.outer(sine, sine) * np.cos(phi[:, None] - phi)
    kernel = sum(f * eval_legendre(2 * k, between) for k, f in enumerate(integrals))
    densities = np.einsum("ap,cp->acp", np.conj(orbitals), orbitals)
    tensor = np.einsum("acp,pq,bdq->abcd", densities, kernel, densities, optimize=True).real
    return np.where(np.abs(tensor) > 1e-12, tensor, 0)
