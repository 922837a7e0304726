"""Matrix baths, complex terms, mixed spins, and orbitals without interaction."""

import pickle

import numpy as np
import pytest
from references import (
    in_basis,
    matrix_case,
    random_unitary,
    spin_orbit_coupling,
    spin_orbit_dimer,
)

import triqs_ded as ded
from mode_reference import DenseModes, antisymmetric, kanamori, with_spin
from triqs_ded._problem import frame
from triqs_ded._run import state

pytestmark = pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")

Z = 1j * np.array([0.2, 0.6, 2.0])
WN = np.pi / 20 * (2 * np.arange(150) + 1)


def hermitian(rng, n):
    x = rng.normal(size=(n, n, 2)) @ [1, 1j]
    return (x + x.conj().T) / 4


def as_inputs(one_body, n):
    """The levels of the first n modes, and the others as their bath."""
    energies, states = np.linalg.eigh(one_body[n:, n:])
    bath = ded.DiscreteBath(energies, (one_body[:n, n:] @ states).T)
    return bath, one_body[:n, :n]


def matrices(function):
    return np.moveaxis(function(Z, matrix=True), -1, 0)


def dense_green(model, z, beta):
    return np.moveaxis(model.green(z, beta), 0, -1)


@pytest.mark.parametrize(("seed", "beta"), [(0, 5.0), (1, np.inf), (2, 30.0)])
def test_a_random_complex_model_against_dense_diagonalization(seed, beta):
    rng = np.random.default_rng(seed)
    one_body = hermitian(rng, 7 + seed % 2)
    tensor = hermitian(rng, 16).reshape((4,) * 4)
    tensor = tensor + tensor.transpose(1, 0, 3, 2)
    r = ded.solve(*as_inputs(one_body, 4), tensor, beta=beta, spin_orbitals=True)
    dense = DenseModes(one_body, antisymmetric(tensor))
    assert r.sampling == "exact"
    np.testing.assert_allclose(r.green(Z, matrix=True), dense_green(dense, Z, beta), atol=1e-7)
    np.testing.assert_allclose(r.occupations(matrix=True), dense.density(beta), atol=1e-7)


def test_the_spin_orbit_dimer_from_matsubara_data_is_exact():
    one_body, tensor = spin_orbit_dimer()
    bath, levels = as_inputs(one_body, 4)
    wn = np.pi / 5 * (2 * np.arange(100) + 1)
    r = ded.solve(ded.MatsubaraBath(wn, bath(1j * wn)), levels, tensor, beta=5, spin_orbitals=True)
    expected = dense_green(DenseModes(one_body, antisymmetric(tensor)), 1j * wn, 5)
    np.testing.assert_allclose(r.green(1j * wn, matrix=True), expected, atol=1e-6)


@pytest.mark.parametrize("noise", [0.0, 1e-4])
def test_a_matrix_bath_against_large_diagonalizations(noise):
    inputs, wn, expected = matrix_case(noise)
    r = ded.solve(**inputs, n_sites=4, n_samples=16)
    green, error = (r.green(1j * wn, matrix=True, error=kind) for kind in (None, "statistical"))
    # The reference moves by 4e-4 with its own size, and noise in Δ moves G by up to |G|² of it.
    allowed = 4 * error.max(axis=(0, 1)) + 4e-4 + 4 * noise
    assert np.all(np.abs(green - np.moveaxis(expected, 0, -1)) <= allowed)


@pytest.mark.parametrize("finds_spin", [True, False])
def test_a_complex_basis_that_mixes_the_spins_changes_nothing(finds_spin, monkeypatch):
    if not finds_spin:
        monkeypatch.setattr(frame, "has_full_continuum", lambda _: False)
    inputs, unitary = matrix_case()[0], random_unitary(4, 0)
    size = {"n_sites": 2, "n_samples": 16, "constraint": False}
    plain, mixed = (ded.solve(**x, **size) for x in (inputs, in_basis(inputs, unitary)))
    assert mixed._run.parts[0].frame.solved.has_product_basis == finds_spin
    expected = unitary.conj().T @ np.kron(np.eye(2), matrices(plain.green)) @ unitary
    # The samples are the same but for the lowest node, which is read from a diagonal.
    np.testing.assert_allclose(matrices(mixed.green), expected, atol=5e-3)
    assert mixed.density.sum() == pytest.approx(plain.density.sum(), abs=2e-3)


@pytest.mark.parametrize("share", [1e-2, 1e-4, 1e-7])
def test_a_shrinking_off_diagonal_part_tends_to_the_diagonal_answer(share):
    inputs, wn, _ = matrix_case()

    def solve(share):
        factors = np.array([[1, share], [share, 1]])
        bath = ded.MatsubaraBath(wn, inputs["bath"].delta * factors)
        changes = {"bath": bath, "eps_d": inputs["eps_d"] * np.eye(2)}
        return ded.solve(**inputs | changes, n_sites=3, n_samples=16)

    faint, diagonal = solve(share), solve(0.0)
    assert bool(faint._run.problem.links) == (share > 1e-5)
    np.testing.assert_allclose(matrices(faint.green), matrices(diagonal.green), atol=5e-3 + share)


def test_a_bath_of_rank_one_is_a_bath_for_one_combination():
    band, u = ded.Semicircle(), kanamori(2, 2.0, 0.3)
    rotation = np.array([[0.6, -0.8], [0.8, 0.6]])
    delta = band(1j * WN)[:, None, None] * np.outer(rotation[:, 0], rotation[:, 0])
    size = {"beta": 20, "n_sites": 4, "n_samples": 16}
    joint = ded.solve(ded.MatsubaraBath(WN, delta), -1.5, u, **size)
    apart = ded.solve([band, None], -1.5, u, **size)
    error = apart.green(Z, error="statistical").max(axis=0)[:, None, None]
    deviation = matrices(joint.green) - rotation @ matrices(apart.green) @ rotation.T
    assert np.all(np.abs(deviation) <= 4 * np.sqrt(2) * error)


def test_a_spin_orbit_insulator_keeps_its_kramers_pairs_and_its_gap():
    w = np.linspace(-3.5, 3.5, 141)
    gapped = ded.RealAxisBath(w, -0.02 * np.sqrt(np.maximum(1 - (np.abs(w) - 2.2) ** 2, 0)))
    field = np.kron(np.eye(2), np.diag([0.0, 0.05, 0.12]))
    levels = field + 0.3 * spin_orbit_coupling() - 1.2 * np.eye(6)
    r = ded.solve([gapped] * 3, levels, 4, J=0.4, n_sites=2, n_samples=16)
    occupations = np.linalg.eigvalsh(r.occupations(matrix=True))
    np.testing.assert_allclose(occupations[::2], occupations[1::2], atol=1e-6)
    assert occupations[-1] == pytest.approx(0.5, abs=0.03)
    gap = np.linspace(-0.8, 0.8, 81)
    assert r.spectral_function(gap).sum(axis=0).mean() * np.ptp(gap) < 0.01


def test_ligands_are_folded_into_a_discrete_bath_exactly(monkeypatch):
    monkeypatch.setattr(state, "_CHEAP", 0.0)
    levels = np.array([[-1.0, 0.5, 0.3j], [0.5, -2.0, 0.2], [-0.3j, 0.2, 0.7]])
    u = np.zeros((3,) * 4)
    u[0, 0, 0, 0] = 3
    r = ded.solve([None, ded.DiscreteBath([0.2], [0.6]), None], levels, u, beta=8)
    assert r._run.parts[0].frame.orbitals == [0]
    one_body = np.zeros((8, 8), complex)
    one_body[:6, :6] = np.kron(np.eye(2), levels)
    one_body[[6, 7], [6, 7]] = 0.2
    one_body[[1, 6, 4, 7], [6, 1, 7, 4]] = 0.6
    dense = DenseModes(one_body, with_spin(u))
    np.testing.assert_allclose(matrices(r.green), dense.green(Z, 8)[:, :3, :3], atol=1e-7)
    np.testing.assert_allclose(r.occupations(matrix=True), dense.density(8)[:3, :3], atol=1e-6)


def test_a_ligand_with_a_continuum_is_part_of_the_bath():
    band, u = ded.Semicircle(), np.zeros((2,) * 4)
    u[0, 0, 0, 0] = 2
    size = {"beta": 20, "n_sites": 5, "n_samples": 64}
    both = ded.solve([None, band], [[-0.8, 0.5], [0.5, 0.1]], u, **size)
    folded = ded.MatsubaraBath(WN, 0.25 / (1j * WN - 0.1 - band(1j * WN)))
    alone = ded.solve(folded, -0.8, 2, **size)
    error = alone.green(Z, error="statistical")
    assert np.all(np.abs(both.green(Z)[0] - alone.green(Z)) <= 4 * np.sqrt(2) * error)
    assert not both.sigma(Z)[1].any()


def test_a_spin_mixing_result_is_stored_and_extended(tmp_path):
    inputs = in_basis(matrix_case()[0], random_unitary(4, 1)) | {"n_sites": 2}
    first, whole = (ded.solve(**inputs, n_samples=count) for count in (16, 20))
    first.save(tmp_path / "run.h5")
    for stored in (ded.load(tmp_path / "run.h5"), pickle.loads(pickle.dumps(first))):
        np.testing.assert_allclose(matrices(stored.green), matrices(first.green), atol=1e-12)
        extended = stored.extend(4)
        np.testing.assert_allclose(matrices(extended.green), matrices(whole.green), atol=1e-7)
    spectrum = np.moveaxis(first.spectral_function(np.linspace(-4, 4, 41), matrix=True), -1, 0)
    assert np.linalg.eigvalsh(spectrum).min() > -1e-12


def test_a_field_along_x_is_a_field_along_z():
    band, size = ded.FlatBand(0.5), {"beta": 10, "n_sites": 4, "n_samples": 32}
    along_x = ded.solve([band], [[-1.2, 0.1], [0.1, -1.2]], 3, **size)
    along_z = ded.solve(band, {"up": -1.1, "down": -1.3}, 3, **size)
    assert along_x.double_occupancy[0] == pytest.approx(along_z.double_occupancy, abs=1e-5)
    green = matrices(along_x.green)
    for spin, sign in (("up", 1), ("down", -1)):
        deviation = green[:, 0, 0] + sign * green[:, 0, 1] - along_z.green(Z, spin=spin)
        assert np.all(np.abs(deviation) <= along_z.green(Z, spin=spin, error="statistical"))


def test_time_reversed_spins_have_transposed_green_functions():
    twist = np.kron(np.diag([1, -1]), [[0, -0.3j], [0.3j, 0]])
    levels, couplings = np.kron(np.eye(2), [[-1.5, 0.3], [0.3, -1.2]]) + twist, 0.5 * np.eye(4)
    one_body = np.block([[levels, couplings], [couplings, np.diag([0.1, -0.2] * 2)]])
    r = ded.solve(*as_inputs(one_body, 4), 2, J=0.3, beta=10, spin_orbitals=True)
    dense = DenseModes(one_body, with_spin(kanamori(2, 2.0, 0.3)))
    np.testing.assert_allclose(matrices(r.green), dense.green(Z, 10), atol=1e-7)


def test_a_folded_orbital_keeps_its_temperature_beside_a_large_u():
    u, band = np.zeros((2,) * 4), ded.Semicircle(1, 0.2)
    u[0, 0, 0, 0] = 110
    r = ded.solve([None, band], [[-3, 0.05], [0.05, 0.05]], u, beta=30, n_sites=2, n_samples=16)
    wn = np.pi / 30 * (2 * np.arange(5000) + 1)
    assert r.density[1] == pytest.approx(1 + 4 / 30 * r.green(1j * wn)[1].real.sum(), abs=1e-4)


def test_the_spectrum_is_a_positive_matrix_where_only_one_combination_has_a_bath():
    w, v = np.linspace(-1, 1, 81), np.array([0.8, 0.6j])
    delta = ded.Semicircle(1, 0.4)(w + 1e-12j)[:, None, None] * np.outer(v, v.conj())
    bath, levels = ded.RealAxisBath(w, delta), [[-0.8, 0.2], [0.2, -0.5]]
    r = ded.solve(bath, levels, 1.5, beta=10, spin_orbitals=True, n_sites=3, n_samples=16)
    spectrum = np.moveaxis(r.spectral_function(np.linspace(-3, 3, 601), matrix=True), -1, 0)
    assert np.linalg.eigvalsh(spectrum).min() > -1e-6 * np.abs(spectrum).max()
