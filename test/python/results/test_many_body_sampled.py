"""The density matrix, the energy and the susceptibilities of sampled baths, in every frame."""

import numpy as np
import pytest
from scipy.integrate import trapezoid
from scipy.special import polygamma, psi

import triqs_ded as ded
from many_body_reference import flavor_annihilators, one_body, two_body

pytestmark = pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")

BAND = ded.Semicircle()
SX, SY, SZ = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]) / 2
TILTED = 0.6 * SX + 0.48 * SY + 0.64 * SZ
SPIN_ORBIT = 0.6 * np.kron(TILTED, SY) + np.kron(np.eye(2), 0.4 * SX + 0.3 * SZ - np.eye(2))
FRAMES = {
    "attraction": {"bath": [BAND], "eps_d": 0.8, "U": -2},
    "half filling": {"bath": [BAND] * 2, "eps_d": -2.25, "U": 2, "J": 0.3},
    "attraction with exchange": {"bath": [BAND] * 2, "eps_d": [2.1, 2.4], "U": -2, "J": -0.2},
    "a tilted field": {"bath": [BAND], "eps_d": 0.2 * TILTED - 0.8 * np.eye(2), "U": 2},
    "phases": {"bath": [BAND] * 2, "eps_d": [[-1.5, 0.2j], [-0.2j, -1.2]], "U": 2},
    "attraction with phases": {"bath": [BAND] * 2, "eps_d": [[2, 0.2j], [-0.2j, 2.2]], "U": -1.5},
    "spin-orbit": {"bath": [BAND] * 2, "eps_d": SPIN_ORBIT, "U": 2, "J": 0.3},
    "Kramers pairs": {"bath": [BAND, ded.Semicircle(2)], "eps_d": SPIN_ORBIT, "U": 2, "J": 0.3},
}


def solve(**inputs):
    return ded.solve(**{"beta": 20, "n_sites": 4, "n_samples": 16, "n_threads": 1} | inputs)


def assert_leads_back(solved, steps, given):
    """Each substitution must take the atom's H to that of the step before, up to a constant."""
    h, expected = (one_body(x.levels) + two_body(x.interaction) for x in (solved, given))
    for step in reversed(steps):
        h, *others = (each.old_density(h) for each in step)
        for other in others:
            np.testing.assert_allclose(other, h, atol=1e-6)
    np.testing.assert_allclose(h - expected, (h - expected)[0, 0] * np.eye(len(h)), atol=1e-6)


@pytest.mark.parametrize("name", FRAMES)
def test_the_second_pass_agrees_with_the_first(name):
    inputs = FRAMES[name]
    r = solve(**inputs, n_sites=4 - len(inputs["bath"]), n_samples=4)
    problem, rho = r._run.problem, r._density_matrix()
    n = problem.n_flavors
    assert np.linalg.eigvalsh(rho).min() > -1e-9
    d = flavor_annihilators(n)
    density = np.einsum("ij,akj,bki->ab", rho, d, d)
    np.testing.assert_allclose(density, r._by_flavor().occupations(matrix=True), atol=2e-4)
    energy = np.trace(rho @ two_body(problem.interaction)).real
    assert r.interaction_energy == pytest.approx(energy, abs=2e-4)
    frame = r._run.parts[0].frame
    assert_leads_back(frame.solved, r._run.parts[0].steps_to_models, problem)
    # The samples' own means of A and B scatter, and are no part of the correlator.
    a, b = np.random.default_rng(0).normal(size=(2, n, n, 2)) @ [1, 1j] / n
    expected = [np.trace(rho @ one_body(x) @ one_body(y)) for x, y in ((a, b), (b, a))]
    found = r._correlator_tau([0, r.beta], a, b)
    np.testing.assert_allclose(found[0] - found[1], expected[0] - expected[1], atol=2e-3)
    np.testing.assert_allclose(found, expected, atol=3e-2)


def test_attraction_exchanges_spin_and_charge():
    repulsive, attractive = (solve(bath=BAND, eps_d=-u / 2, U=u) for u in (2, -2))
    z = np.array([0, 0.5j])
    spin, charge = (repulsive.susceptibility(z, name) for name in ("spin", "charge"))
    np.testing.assert_allclose(attractive.susceptibility(z, "charge"), 4 * spin, rtol=1e-3)
    np.testing.assert_allclose(attractive.susceptibility(z, SZ), charge / 4, rtol=1e-3)
    # In the mirrored flavors this one creates pairs.
    transverse, error = (attractive.susceptibility(z, SX, error=x) for x in (None, "total"))
    assert np.all(np.abs(transverse - charge / 4) <= error)
    assert error[0] < 0.2 * transverse[0]


def test_a_tilted_field_turns_the_susceptibility():
    straight, tilted = (
        solve(bath=[BAND], eps_d=0.1 * x - 0.8 * np.eye(2), U=2, n_sites=3) for x in (SZ, TILTED)
    )
    assert tilted._run.parts[0].frame.rotates
    z, across = np.array([0, 0.5j]), 0.8 * SY - 0.6 * SZ
    for own, turned in ((SZ, TILTED), (SX, across)):
        expected = straight.susceptibility(z, own)
        np.testing.assert_allclose(tilted.susceptibility(z, turned), expected, rtol=2e-3)


def test_the_static_value_is_the_response_to_a_field():
    field, common = 1e-3, {"bath": BAND, "U": 2, "constraint": False}
    polarized = solve(eps_d={"up": -0.7 - field / 2, "down": -0.7 + field / 2}, **common)
    expected = polarized.magnetization / 2 / field
    assert solve(eps_d=-0.7, **common).susceptibility(0) == pytest.approx(expected, rel=5e-3)


def test_the_bethe_ansatz_shibas_relation_and_the_sum_rule():
    r = ded.solve(ded.FlatBand(0.5), -1.5, 3, n_sites=7, n_samples=128, n_threads=1)
    spin = r.susceptibility(0, "spin")
    assert spin == pytest.approx(2.3664, rel=0.05)
    assert r.susceptibility(0, "charge") == pytest.approx(0.21822, rel=0.05)
    w = np.geomspace(1e-5, 1e3, 300)
    chi = r.susceptibility_real_axis(w)
    assert chi.imag.min() >= 0
    assert chi[0].real == pytest.approx(spin, rel=1e-3)
    assert chi[0].imag / w[0] == pytest.approx(2 * np.pi * spin**2, rel=0.2)
    moment = (1 - 2 * r.double_occupancy) / 4
    assert trapezoid(chi.imag, w) / np.pi == pytest.approx(moment, rel=0.01)
    assert r.interaction_energy == pytest.approx(3 * r.double_occupancy)
    assert r.errors.interaction_energy == pytest.approx(3 * r.errors.double_occupancy)
    assert r.total_errors.interaction_energy == pytest.approx(3 * r.total_errors.double_occupancy)


def test_a_resonant_level_at_finite_temperature():
    gamma, beta, w = 0.5, 20, np.array([0.01, 0.1, 0.5, 2])
    r = solve(bath=ded.FlatBand(gamma), eps_d=0, U=1e-6, n_sites=5, n_samples=32)
    x = 0.5 + beta * gamma / (2 * np.pi)
    static = beta * polygamma(1, x) / np.pi**2
    assert r.susceptibility(0, "charge") == pytest.approx(static, rel=0.03)
    exact = (
        -4 * gamma / np.pi * (psi(x - 0.5j * beta * w / np.pi) - psi(x)) / (w * (w + 2j * gamma))
    )
    np.testing.assert_allclose(r.susceptibility_real_axis(w, "charge").imag, exact.imag, rtol=0.25)


def test_an_insulator_keeps_its_moment():
    w = np.linspace(-4, 4, 161)
    gapped = ded.RealAxisBath(w, -0.25 * np.sqrt(np.clip(1 - (np.abs(w) - 2) ** 2, 0, 1)))
    warm, cold = (solve(bath=gapped, eps_d=-2, U=4, beta=beta) for beta in (50, np.inf))
    assert 0.9 < warm.susceptibility(0) / (50 / 4) < 1
    assert cold.susceptibility(0) == np.inf
    assert np.isfinite([cold.susceptibility(0, "charge"), cold.susceptibility_real_axis(0)]).all()


def test_independent_parts_share_their_noise():
    u = np.einsum("ab,ac,ad->abcd", *[np.eye(2)] * 3) * 2
    one, two = solve(bath=BAND, eps_d=-0.7, U=2), solve(bath=[BAND] * 2, eps_d=-0.7, U=u)
    for kind in (None, "statistical", "finite_size"):
        expected = 2 * one.susceptibility(0, error=kind)
        assert two.susceptibility(0, error=kind) == pytest.approx(expected)
    assert two._density_matrix()[0b0101, 0b0101] == pytest.approx(
        one._density_matrix()[3, 3] * one._density_matrix()[0, 0]
    )
    assert one._density_matrix("statistical")[3, 3] == pytest.approx(
        one.errors.double_occupancy, rel=1e-2
    )


def test_folded_orbitals_are_left_out_or_refused():
    u = np.zeros((2,) * 4)
    u[1, 1, 1, 1] = 2
    r = solve(bath=[BAND, None], eps_d=[[0.1, 0.4], [0.4, -0.8]], U=u)
    with pytest.raises(ValueError, match=r"orbitals \[0\].*folded"):
        r._density_matrix()
    with pytest.raises(ValueError, match=r"orbitals \[0\].*folded"):
        r.susceptibility(0, np.eye(2))
    with pytest.warns(ded.InputWarning, match=r"only the orbitals \[1\]"):
        assert r.susceptibility(0, "charge") == r.susceptibility(0, np.diag([0, 1]))
    table = r.atomic_states()
    assert table.probability @ table.particles == pytest.approx(r.density[1], abs=1e-4)
    assert r.interaction_energy == pytest.approx(2 * r.double_occupancy[1])
