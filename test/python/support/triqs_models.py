"""Models of a few levels, as the input of a DEDSolver and diagonalized in full."""

import numpy as np

from mode_reference import DenseModes, antisymmetric
from triqs_helpers import HDFArchive, operator, points, small_solver

BETA = 5.0


def random_hermitian(n, seed, unit=1j):
    x = np.random.default_rng(seed).normal(size=(n, n, 2)) @ [0.25, 0.25 * unit]
    return x + x.conj().T


def repulsion(n, pairs):
    tensor = np.zeros((n,) * 4)
    for (a, b), strength in pairs.items():
        tensor[a, b, a, b] = 2 * strength
    return antisymmetric(tensor)


class Model:
    """A few levels, the first of which are the spin-orbitals of gf_struct in its order."""

    def __init__(self, gf_struct, one_body, interaction):
        self.gf_struct, self.one_body, self.interaction = gf_struct, one_body, interaction
        self.modes = [(name, a) for name, size in gf_struct for a in range(size)]
        n = len(self.modes)
        self.levels = one_body[:n, :n]
        self.energies, states = np.linalg.eigh(one_body[n:, n:])
        self.couplings = one_body[:n, n:] @ states
        self.dense = DenseModes(one_body, interaction)

    def block(self, matrices, name):
        rows = [k for k, mode in enumerate(self.modes) if mode[0] == name]
        return matrices[..., rows, :][..., rows]

    def h_int(self):
        m = self.modes
        return operator(
            *(
                (self.interaction[a, b, c, d].item(), [m[a], m[b]], [m[d], m[c]])
                for a, b, c, d in np.argwhere(self.interaction)
                if a < b and c < d
            )
        )

    def h_loc0(self):
        return [self.block(self.levels, name) for name, _ in self.gf_struct]

    def _bath_sum(self, kernel):
        return np.einsum("ak,bk,zk->zab", self.couplings, self.couplings.conj(), kernel)

    def delta(self, z):
        return self._bath_sum(1 / (z[:, None] - self.energies))

    def delta_tau(self, tau):
        energies = self.energies
        return self._bath_sum(-np.exp(-np.outer(tau, energies)) / (1 + np.exp(-BETA * energies)))

    def weiss(self, z):
        unit = np.eye(len(self.modes))
        return np.linalg.inv(z[:, None, None] * unit - self.levels - self.delta(z))

    def fill(self, container, function):
        for name, g in container:
            g.data[...] = self.block(function(points(container)), name)

    def solved(self, h_int=None, options=None, **meshes):
        solver = small_solver(gf_struct=self.gf_struct, n_iw=20, **meshes)
        self.fill(solver.G0_iw, self.weiss)
        solver.solve(self.h_int() if h_int is None else h_int, n_threads=1, **options or {})
        return solver

    def deviation(self, container, matrices):
        return max(np.abs(g.data - self.block(matrices, name)).max() for name, g in container)

    def green_deviation(self, container, shift=0):
        return self.deviation(container, self.dense.green(points(container) + shift, BETA))


def through_archive(solver, directory):
    with HDFArchive(str(directory / "solver.h5"), "w") as archive:
        archive["solver"] = solver
    with HDFArchive(str(directory / "solver.h5"), "r") as archive:
        return archive["solver"]


def with_bath(levels):
    """Each level has a bath level of its own."""
    n = len(levels)
    return np.block([[levels, 0.6 * np.eye(n)], [0.6 * np.eye(n), 0.3 * np.eye(n)]])
