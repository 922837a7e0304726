"""Seeded models over modes, and what the core makes of them."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.sparse.csgraph import connected_components

from mode_reference import DenseModes, antisymmetric, kanamori, slater, with_spin
from triqs_ded import _core

Z = np.array([0.05j, 1j, 1 + 0.2j, -1.5 + 0.2j, 30j])


@dataclass(frozen=True, eq=False)
class Model:
    one_body: np.ndarray
    interaction: np.ndarray
    equal_channels: list | None = None
    """By default, the flavors that hopping joins, with no equalities."""
    permutations: list | None = None

    @property
    def n_flavors(self):
        return len(self.interaction)

    @property
    def cluster(self):
        """A bath mode that is joined to no flavor goes with the first or last, as its spin is."""
        n, found = self.n_flavors, connected_components(self.one_body != 0)[1]
        down = 2 * np.arange(len(found)) >= n + len(found)
        return np.where(found <= found[:n].max(), found, found[(n - 1) * down])

    @property
    def channels(self):
        own = self.cluster[: self.n_flavors]
        return self.equal_channels or [[np.flatnonzero(own == c).tolist()] for c in set(own)]

    def structure(self, **changes):
        arguments = {
            "cluster": self.cluster.tolist(),
            "interaction": self.interaction,
            "complex": bool(self.one_body.imag.any() or self.interaction.imag.any()),
            "equal_channels": self.channels,
            "permutations": self.permutations or [list(range(self.n_flavors))],
            "pairs": np.transpose(np.triu_indices(self.n_flavors, 1)).tolist(),
        }
        return _core.Structure(**(arguments | changes))

    def basis(self, product=False):
        if product:
            links = np.argwhere(np.triu(self.one_body, 1)).tolist()
            return _core.ProductBasis(self.structure(), links)
        return _core.DeterminantBasis(self.structure())

    def without_symmetries(self):
        single = [[channel] for equal in self.channels for channel in equal]
        return replace(self, equal_channels=single, permutations=None)

    def in_unit(self, unit):
        return replace(self, one_body=unit * self.one_body, interaction=unit * self.interaction)


@cache
def dense(model):
    return DenseModes(model.one_body, model.interaction)


def parameters(beta, unit=1.0, **changes):
    """All energies given here are in the `unit`."""
    cut = changes.get("cut", 0)
    arguments = {
        "beta": beta / unit,
        "energy_window": unit * max((12 if cut else 30) / beta, 1e-5 if cut else 1e-9),
        "state_tolerance": unit * (1e-5 if cut else 1e-12),
        "probes": [(unit * z, unit * (cut or 1e-10)) for z in Z],
        "lowest": unit * 0.05,
        "band": unit * 1.5,
        "max_poles": 4000,
        "merge_step": 1e-4,
        "keep_green": True,
        "propagator_cut": cut,
    }
    return _core.Parameters(**(arguments | changes))


def solve(model, beta, product=False, guess=None, wanted=(0, 64), chance=0.5, **changes):
    guess = np.bincount(model.cluster) // 2 if guess is None else guess
    return model.basis(product).solve(
        model.one_body[None], [guess], [wanted], [chance], parameters(beta, **changes), 1
    )


def evaluate(model, sets_of_poles, z=Z):
    """[z, a, b] over all flavors."""
    total = np.zeros((len(z), model.n_flavors, model.n_flavors), complex)
    for equal, (_, energies, amplitudes) in zip(model.channels, sets_of_poles, strict=True):
        block = (amplitudes.T / (z[:, None, None] - energies)) @ amplitudes.conj()
        for channel in equal:
            total[np.ix_(range(len(z)), channel, channel)] = block
    return total


def observables(model, solution, unit=1.0):
    density = solution["density"][0]
    hartree = np.einsum("abcd,bd->ac", model.interaction, density)
    return {
        "ground_energy": solution["ground_energy"][0] / unit,
        "particle_distribution": solution["particle_distribution"][0],
        "density": density,
        "pairs": solution["pairs"][0],
        "green": evaluate(model, solution["green"], unit * Z) * unit,
        "self_energy": (hartree + evaluate(model, solution["self_energy"], unit * Z)) / unit,
    }


def solved(model, beta, unit=1.0, **options):
    model = model.in_unit(unit)
    return observables(model, solve(model, beta, unit=unit, **options), unit)


@cache
def exact(model, beta):
    reference = dense(model)
    green = reference.green(Z, beta)
    return {
        "ground_energy": reference.energies[0],
        "particle_distribution": reference.particle_distribution(beta),
        "density": reference.density(beta),
        "pairs": reference.pairs(beta)[np.triu_indices(model.n_flavors, 1)],
        "green": green,
        "self_energy": reference.self_energy(Z, green),
    }


def assert_agree(found, expected, tolerance=1e-8):
    for name, value in expected.items():
        np.testing.assert_allclose(found[name], value, tolerance, tolerance, err_msg=name)


def noise(rng, shape, complex_):
    return rng.normal(size=shape) + (1j * rng.normal(size=shape) if complex_ else 0)


def hermitian(matrix):
    return (matrix + matrix.conj().T) / 2


def joined(up, down, n_orbitals):
    """The matrix over modes of two matrices over sites."""
    n = len(up)
    h = np.kron(np.diag([1, 0]), up) + np.kron(np.diag([0, 1]), down)
    order = np.argsort(np.arange(2 * n) % n >= n_orbitals, kind="stable")
    return h[np.ix_(order, order)]


def star(levels, couplings, n_orbitals):
    """Over sites. The bath sites belong to the orbitals in turn."""
    h = np.diag(levels).astype(np.result_type(couplings, float))
    bath = np.arange(n_orbitals, len(h))
    h[bath % n_orbitals, bath] = couplings
    return h + np.triu(h, 1).conj().T


def spin_exchange(n):
    """The symmetries of equal spins, where each orbital is a channel."""
    return [[[a], [n + a]] for a in range(n)], [[*range(2 * n)], [*range(n, 2 * n), *range(n)]]


def cyclic(n):
    """The symmetries of equal spins and equal orbitals."""
    turns = [np.roll(np.arange(2 * n).reshape(2, n), (s, a), (0, 1)) for s, a in np.ndindex(2, n)]
    return [[[a] for a in range(2 * n)]], [turn.ravel().tolist() for turn in turns]


def spin_model(seed, n, n_sites, kind, complex_=False):
    """Conserves the spins. kind: equal, field, wide (levels from 1e-4 to 100), twins (equal
    orbitals), or general (any interaction and a matrix bath, unlike for the two spins)."""
    rng = np.random.default_rng(seed)
    levels, couplings = rng.normal(size=(2, n_sites)), rng.uniform(0.2, 0.8, (2, n_sites - n))
    if kind == "wide":
        levels[:, 1:] = np.sign(levels[:, 1:]) * np.geomspace(1e-4, 100, n_sites - 1)
        couplings *= np.sqrt(np.abs(levels[:, 1:]))
    if kind == "twins":
        levels, couplings = levels[:, np.arange(n_sites) // n], 0 * couplings + 0.4
    levels[:, :n] -= n
    up, down = (star(e, v, n) for e, v in zip(levels, couplings, strict=True))
    if kind == "general":
        up, down = (h + 0.3 * hermitian(noise(rng, h.shape, complex_)) for h in (up, down))
        downs = np.add.outer(np.arange(2 * n) // n, np.arange(2 * n) // n)
        tensor = 0.5 * noise(rng, (2 * n,) * 4, complex_) * np.equal.outer(downs, downs)
        return Model(joined(up, down, n), antisymmetric(tensor))
    interaction = with_spin(kanamori(n, rng.uniform(-1, 4), rng.uniform(0, 0.7)))
    if kind == "field":
        return Model(joined(up, down, n), interaction)
    return Model(joined(up, up, n), interaction, *(cyclic if kind == "twins" else spin_exchange)(n))


def mixed_model(seed, n_flavors, n_modes, complex_):
    """Conserves nothing but the number of particles."""
    rng = np.random.default_rng(seed)
    h = 0.3 * hermitian(noise(rng, (n_modes, n_modes), complex_))
    h += np.diag(rng.normal(size=n_modes))
    return Model(h, antisymmetric(noise(rng, (n_flavors,) * 4, complex_)))


def kramers_model(seed, n, n_sites, level):
    """Spin-orbit coupling that keeps time reversal."""
    rng = np.random.default_rng(seed)
    up = star(rng.normal(size=n_sites), 0.3, n)
    up[range(n), range(n)] += level
    h = joined(up, up, n).astype(complex)
    for pauli in ([[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]):
        orbital = 0.2 * rng.normal(size=(n, n))
        h[: 2 * n, : 2 * n] += np.kron(pauli, 1j * (orbital - orbital.T))
    return Model(h, with_spin(kanamori(n, 3.0, 0.4)))


def slater_model(integrals, levels, bath=(), cubic=False, spin_orbit=0.0):
    """Bath sites at these levels, for the first orbitals. Spin-orbit coupling is for m = −l … l."""
    n = len(levels)
    up = star([*levels, *bath], 0.5, n)
    h, m = joined(up, up, n), np.arange(n) - n // 2
    lowering = np.diag(np.sqrt((n // 2 - m[:-1]) * (n // 2 + m[1:])), 1)
    coupling = np.block([[np.diag(m), lowering], [lowering.T, -np.diag(m)]])
    h[: 2 * n, : 2 * n] += spin_orbit / 2 * coupling
    return Model(h, with_spin(slater(integrals, cubic)))


def with_phases(model, seed=0):
    """A complex model with the same spectrum, pairs and diagonal of G."""
    phases = np.exp(1j * np.random.default_rng(seed).uniform(0, 6, len(model.one_body)))
    p = phases[: model.n_flavors]
    tensor = np.einsum("abcd,a,b,c,d->abcd", model.interaction, p, p, p.conj(), p.conj())
    one_body = hermitian(phases[:, None] * model.one_body * phases.conj())
    return replace(model, one_body=one_body, interaction=antisymmetric(tensor / 2))
