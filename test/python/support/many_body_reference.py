"""Density matrices and correlators from all the eigenstates of a small model."""

import numpy as np
from dense_reference import annihilators

from mode_reference import DenseModes


def flavor_annihilators(n_flavors):
    """Dense, with flavor a as bit a of the index."""
    order = [int(f"{k:0{n_flavors}b}"[::-1], 2) for k in range(2**n_flavors)]
    return np.array([x.toarray()[np.ix_(order, order)] for x in annihilators(n_flavors)])


def one_body(matrix):
    d = flavor_annihilators(len(matrix))
    return np.einsum("ab,aji,bjk->ik", matrix, d, d, optimize=True)


def two_body(v):
    d = flavor_annihilators(len(v))
    pairs = np.einsum("dij,cjk->cdik", d, d)
    return np.einsum("abcd,abji,cdjk->ik", v, pairs, pairs, optimize=True) / 4


class Thermal:
    def __init__(self, h, interaction, beta):
        self.model, self.beta = DenseModes(h, interaction), beta
        size = len(self.model.energies)
        self.energies, self.states = np.zeros(size), np.zeros((size, size), complex)
        for rows, energies, states in self.model.sectors:
            self.energies[rows], self.states[np.ix_(rows, rows)] = energies, states
        self.energies -= self.energies.min()
        weights = self.energies < 1e-9 if np.isinf(beta) else np.exp(-beta * self.energies)
        self.p = weights / weights.sum()

    def density_matrix(self):
        n = self.model.n_flavors
        split = (self.states * np.sqrt(self.p)).reshape(*[2] * n, -1)
        rows = split.transpose(*range(n)[::-1], n).reshape(2**n, -1)
        return rows @ rows.conj().T

    def _elements(self, matrix):
        c = self.model.c
        operator = sum(matrix[a, b] * c[a].T @ c[b] for a, b in np.argwhere(matrix))
        return self.states.conj().T @ (operator @ self.states)

    def susceptibility(self, z, matrix):
        o = self._elements(matrix)
        squares = np.abs(o - self.p @ np.diagonal(o) * np.eye(len(o))) ** 2
        gaps = self.energies[:, None] - self.energies
        moves = np.abs(gaps) > 1e-9
        residues = (squares * (self.p - self.p[:, None]))[moves]
        elastic = (squares * self.p)[~moves].sum()
        curie = self.beta * elastic if elastic > 1e-14 else 0
        return np.array([np.sum(residues / (gaps[moves] - x)) + (0 if x else curie) for x in z])

    def correlator(self, tau, first, second):
        products = self._elements(first) * self._elements(second).T
        if np.isinf(self.beta):
            return np.array([self.p @ products @ np.exp(-t * self.energies) for t in tau])
        decays = [[np.exp(-x * self.energies) for x in (self.beta - t, t)] for t in tau]
        return np.array([left @ products @ right for left, right in decays]) * self.p.max()
