"""The low states of every sector, for models too large to diagonalize in full. It shares nothing
with the core, and visits all sectors."""

import itertools

import numpy as np
import scipy.sparse as sp
from dense_reference import annihilators
from scipy.sparse.linalg import LinearOperator, eigsh

_LARGEST_DENSE = 150


def star(levels, baths):
    """one_body[spin, i, j] of levels[spin, a, b] and each orbital's (energies, couplings)."""
    n = len(baths)
    owners = np.repeat(np.arange(n), [len(energies) for energies, _ in baths])
    sites = n + np.arange(len(owners))
    energies, couplings = (np.concatenate(x) for x in zip(*baths, strict=True))
    h = np.zeros((2, n + len(sites), n + len(sites)))
    h[:, :n, :n], h[:, sites, sites] = levels, energies
    h[:, owners, sites] = h[:, sites, owners] = couplings
    return h


def density_density(n, u, j):
    """U[a,b,c,d] over spin-orbitals: Kanamori's interaction without spin flip and pair hopping."""
    tensor = np.zeros((2 * n,) * 4)
    for a, b in itertools.permutations(range(2 * n), 2):
        tensor[a, b, a, b] = u if a % n == b % n else u - (3 if a // n == b // n else 2) * j
    return tensor


def kanamori(n, u, j):
    """U[a,b,c,d] over spin-orbitals."""
    tensor = density_density(n, u, j)
    for a, b in itertools.permutations(range(n), 2):
        tensor[a, n + b, b, n + a] = tensor[n + b, a, n + a, b] = j
        tensor[a, n + a, b, n + b] = tensor[n + a, a, n + b, b] = j
    return tensor


def by_spins(tensor):
    """The up-up, down-down and up-down blocks of such an array, as the models take them."""
    up, down = slice(len(tensor) // 2), slice(len(tensor) // 2, None)
    return np.array([tensor[s, t, s, t] for s, t in ((up, up), (down, down), (up, down))])


def _ascending_states(h, tolerance):
    """Each state is sought anew with the earlier ones lifted away, so no degenerate one is lost."""
    if h.shape[0] <= _LARGEST_DENSE:
        energies, vectors = np.linalg.eigh(h.toarray())
        yield from zip(energies, vectors.T, strict=True)
        return
    rng, found, lift = np.random.default_rng(0), np.zeros((0, h.shape[0])), abs(h).max()
    while True:
        rest = LinearOperator(h.shape, lambda x, v=found: h @ x + lift * (v @ x) @ v, dtype=float)
        (energy,), vector = eigsh(
            rest, 1, which="SA", v0=rng.normal(size=h.shape[0]), tol=tolerance
        )
        yield energy, vector[:, 0]
        found = np.r_[found, vector.T]


def _resolvent(h, start, z, steps):
    """⟨start| (z − h)⁻¹ |start⟩."""
    norm = np.linalg.norm(start)
    if norm < 1e-12:
        return 0 * z
    previous, vector, diagonal, beside = 0.0, start / norm, [], [0.0]
    for _ in range(steps):
        image = h @ vector - beside[-1] * previous
        diagonal.append(vector @ image)
        image -= diagonal[-1] * vector
        beside.append(np.linalg.norm(image))
        if beside[-1] < 1e-10:
            break
        previous, vector = vector, image / beside[-1]
    fraction = 0 * z
    for level, coupling in zip(diagonal[::-1], beside[:0:-1], strict=True):
        fraction = 1 / (z - level - coupling**2 * fraction)
    return norm**2 * fraction


class SparseModel:
    """Takes what `DenseModel` takes. A state is a matrix [up configuration, down configuration]."""

    def __init__(self, one_body, interaction, beta):
        n_sites, self._n_orbitals = one_body.shape[-1], interaction.shape[-1]
        self._c = annihilators(n_sites)
        c = np.array([x.toarray() for x in self._c])
        self._numbers = np.einsum("iab,iab->ib", c, c)
        self._rows = [np.flatnonzero(self._numbers.sum(axis=0) == k) for k in range(n_sites + 1)]
        own = [self._one_spin(*terms) for terms in zip(one_body, interaction, strict=False)]
        # The up-down interaction is a sum of products, one for each pair of up operators.
        products = [
            (self._c[i].T @ self._c[k], self._one_spin(interaction[2, i, :, k], np.zeros(0)))
            for i, k in np.argwhere(interaction[2].any(axis=(1, 3)))
        ]
        identity = sp.identity(2**n_sites, format="csr")
        whole = sp.kron(own[0], identity, "csr") + sp.kron(identity, own[1], "csr")
        whole = sum((sp.kron(up, down, "csr") for up, down in products), whole)
        self._sectors = {}
        for ups, downs in itertools.product(range(n_sites + 1), repeat=2):
            rows = np.add.outer(self._rows[ups] * 2**n_sites, self._rows[downs]).ravel()
            self._sectors[ups, downs] = whole[rows][:, rows]
        self._states = self._thermal_states(beta)

    def _one_spin(self, one_body, interaction):
        c, h = self._c, 0 * self._c[0]
        for i, j in np.argwhere(one_body):
            h = h + one_body[i, j] * c[i].T @ c[j]
        for i, j, k, m in np.argwhere(interaction):
            h = h + interaction[i, j, k, m] / 2 * c[i].T @ c[j].T @ c[m] @ c[k]
        return h

    def _thermal_states(self, beta):
        window, found = max(12 / beta, 1e-9), []
        rough = {key: next(_ascending_states(h, 1e-5))[0] for key, h in self._sectors.items()}
        ground = min(rough.values()) + 1e-3
        for key in sorted(rough, key=rough.get):
            if rough[key] > ground + window + 1e-3:
                break
            for energy, vector in _ascending_states(self._sectors[key], 1e-12):
                ground = min(ground, energy)
                if energy > ground + window:
                    break
                found.append((key, energy, vector.reshape(len(self._rows[key[0]]), -1)))
        found = [
            (1.0 if np.isinf(beta) else np.exp(-beta * (energy - ground)), key, energy, state)
            for key, energy, state in found
            if energy <= ground + window
        ]
        total = sum(weight for weight, *_ in found)
        return [(weight / total, *rest) for weight, *rest in found]

    def occupations(self):
        """⟨n↑⟩, ⟨n↓⟩ and ⟨n↑ n↓⟩ of each orbital."""
        total = 0
        for weight, key, _, state in self._states:
            up, down = (self._numbers[: self._n_orbitals, self._rows[k]] for k in key)
            p = weight * state**2
            total += np.array([up @ p.sum(1), down @ p.sum(0), np.sum((up @ p) * down, axis=1)])
        return total

    def green(self, z, spin, orbital, steps=120):
        total = 0
        for (weight, key, energy, state), sign in itertools.product(self._states, (1, -1)):
            target = (key[0] + sign * (1 - spin), key[1] + sign * spin)
            if target in self._sectors:
                d = self._c[orbital].T if sign > 0 else self._c[orbital]
                d = d.tocsr()[self._rows[target[spin]]][:, self._rows[key[spin]]]
                start = (d @ state.T).T if spin else d @ state
                h = self._sectors[target]
                total += weight * sign * _resolvent(h, start.ravel(), energy + sign * z, steps)
        return total
