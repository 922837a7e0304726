"""The density matrix, the energy and the susceptibilities of discrete baths."""

import numpy as np
import pytest

import triqs_ded as ded
from many_body_reference import Thermal, one_body, two_body
from mode_reference import kanamori, with_spin

Z = np.array([0, 0.05j, 2j, 0.8 + 0.5j])
TAU = np.array([0, 0.3, 2.0, 6.0])


def hermitian(n, seed):
    x = np.random.default_rng(seed).normal(size=(n, n, 2)) @ [1, 1j]
    return (x + x.conj().T) / 2


def star(levels, energies, couplings):
    return np.block([[levels, couplings.T], [couplings.conj(), np.diag(energies)]])


def with_both_spins(levels, energies, couplings, field=0.0):
    both = np.kron(np.eye(2), levels) + field * np.kron(np.diag([1, -1]), np.eye(len(levels)))
    return both, np.tile(energies, 2), np.kron(np.eye(2), couplings)


ONE = [[-1.2]], [-0.7, 0.1], [[0.4], [0.3]]
EQUAL = -1.9 * np.eye(2), [0.3, 0.3], 0.5 * np.eye(2)
UNEQUAL = np.diag([-0.9, -1.4]), [0.3, -0.2], np.diag([0.5, 0.4])
HOPPING = [[-1.5, 0.3], [0.3, -2.0]], [0.4, -0.5], [[0.5, 0.2], [-0.1, 0.6]]
PHASES = [[-1.5, 0.3j], [-0.3j, -2.0]], [0.4, -0.5], np.diag([0.5, 0.6])
MIXED = hermitian(4, 0) / 3 - 1.8 * np.eye(4), [0.4, -0.5], hermitian(4, 1)[:2] / 3
APART = np.einsum("ab,ac,ad,a->abcd", *[np.eye(2)] * 3, [2.0, 3.0])
CASES = {
    "one orbital": (with_both_spins(*ONE), kanamori(1, 3, 0)),
    "a field": (with_both_spins(*ONE, 0.1), kanamori(1, 3, 0)),
    "a doublet": (with_both_spins([[-1.5]], [-1, 1], [[0.4], [0.4]]), kanamori(1, 3, 0)),
    "attraction": (with_both_spins([[0.9]], *ONE[1:]), kanamori(1, -2, 0)),
    "equal orbitals": (with_both_spins(*EQUAL), kanamori(2, 2, 0.4)),
    "no exchange": (with_both_spins(*EQUAL), kanamori(2, 2, 0)),
    "hopping": (with_both_spins(*HOPPING), kanamori(2, 2, 0.4)),
    "phases": (with_both_spins(*PHASES), kanamori(2, 2, 0)),
    "mixed spins": (MIXED, kanamori(2, 2, 0.4)),
    "two parts": (with_both_spins(*UNEQUAL, 0.1), APART),
}


def solved(name, beta):
    (levels, energies, couplings), u = CASES[name]
    bath = ded.DiscreteBath(energies, couplings)
    result = ded.solve(bath, levels, u, beta=beta, spin_orbitals=True, n_threads=1)
    assert result.sampling == "exact"
    return result, Thermal(star(levels, energies, couplings), with_spin(u), beta)


@pytest.mark.parametrize("beta", [np.inf, 6.0])
@pytest.mark.parametrize("name", CASES)
def test_all_agree_with_dense_diagonalization(name, beta):
    r, exact = solved(name, beta)
    n, density = exact.model.n_flavors, exact.density_matrix()
    close = {"rtol": 1e-8, "atol": 1e-8}
    np.testing.assert_allclose(r._density_matrix(), density, **close)
    energy = np.trace(density @ two_body(with_spin(CASES[name][1]))).real
    np.testing.assert_allclose(r.interaction_energy, energy, **close)

    allowed = np.kron(np.ones((2, 2)), np.eye(2)) if name == "two parts" else 1
    a, b = (hermitian(n, seed) * allowed for seed in (2, 3))
    spin = np.diag(np.repeat([0.5, -0.5], n // 2))
    for operator, matrix in (("spin", spin), ("charge", np.eye(n)), (a, a)):
        expected = exact.susceptibility(Z, matrix)
        np.testing.assert_allclose(r.susceptibility(Z, operator), expected, **close)
    for pair in ((a, a), (a, b) if n > 2 else (np.triu(a), np.tril(b))):
        found = r._correlator_tau(TAU, *pair)
        np.testing.assert_allclose(found, exact.correlator(TAU, *pair), **close)
    assert r.total_errors.interaction_energy == 0
    assert not r._density_matrix("total").any()


def test_a_free_moment_follows_curies_law():
    for beta in (7.0, np.inf):
        r = ded.solve(None, -40, 80, beta=beta)
        np.testing.assert_allclose(r.susceptibility([0, 1j]), [beta / 4, 0], atol=1e-12)
        assert r.susceptibility(0, "charge") == pytest.approx(0, abs=1e-12)


def test_an_exact_spectrum_has_converged_at_its_eta():
    bath = np.linspace(-1.87, 2.13, 4), np.full((4, 1), 0.4)
    r = ded.solve(ded.DiscreteBath(bath[0], bath[1][:, 0]), -1.5, 3, n_sites=5)
    exact = Thermal(star(*with_both_spins([[-1.5]], *bath)), with_spin(kanamori(1, 3, 0)), np.inf)
    w = np.linspace(-1, 6, 15)
    r.susceptibility(0, "charge")
    found = r.susceptibility_real_axis(w, "charge", eta=0.02)
    np.testing.assert_allclose(found, exact.susceptibility(w + 0.02j, np.eye(2)), atol=1e-4)


def test_the_multiplets_of_two_kanamori_orbitals():
    r, exact = solved("equal orbitals", 6.0)
    table = r.atomic_states()
    assert table.degeneracy.sum() == 16
    assert np.all(np.diff(table.probability) <= 1e-12)
    two = np.flatnonzero(table.particles == 2)
    two = two[np.argsort(table.energy[two])]
    # U − 3J, U − J and U + J.
    np.testing.assert_allclose(table.energy[two], [0, 0.8, 1.6], atol=1e-12)
    assert (table.spin[two].tolist(), table.degeneracy[two].tolist()) == ([1, 0, 0], [3, 2, 1])
    h = one_body(CASES["equal orbitals"][0][0]) + two_body(with_spin(kanamori(2, 2, 0.4)))
    energies, states = np.linalg.eigh(h)
    chances = np.diagonal(states.T @ exact.density_matrix() @ states).real
    for energy, probability in zip(table.energy, table.probability, strict=True):
        own = np.isclose(energies - energies[0], energy)
        assert probability == pytest.approx(chances[own].sum(), abs=1e-8)
    header, first = (line.split() for line in str(table).splitlines()[:2])
    assert header == ["particles", "spin", "energy", "degeneracy", "probability", "error"]
    assert first[:5] == ["2", "1", "0", "3", f"{chances[:3].sum():.5f}"]


def test_no_spin_is_given_where_the_atom_mixes_it():
    table = ded.solve(None, MIXED[0], 2, J=0.4, beta=6, spin_orbitals=True).atomic_states()
    assert np.isnan(table.spin).all()
    assert "spin" not in str(table)
    assert table.probability.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.susceptibility(0.5), "z must be 0 or have Im z > 0"),
        (lambda r: r.susceptibility(0, "spn"), "did you mean 'spin'"),
        (lambda r: r.susceptibility(0, np.eye(3)), r"shape \(3, 3\)"),
        (lambda r: r.susceptibility(0, np.triu(np.ones((4, 4)))), "not Hermitian"),
        (lambda r: r.susceptibility(0, np.ones((2, 2))), "orbitals 0 and 1.*solved apart"),
        (lambda r: r.susceptibility(0, error="all"), "error='all'"),
        (lambda r: r.susceptibility_real_axis(1j), "w must be real"),
        (lambda r: r.susceptibility_real_axis(0, eta=-1), "eta is -1"),
        (lambda r: r._correlator_tau(7, np.eye(2), np.eye(2)), "between 0 and beta"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(ded.solve(None, [-1, -1.2], APART, beta=6))
