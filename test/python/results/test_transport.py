"""Im Σ around the Fermi level, standing poles, and the agreement of the two axes."""

import numpy as np
import pytest
from references import PUBLIC, material_case, second_order_rate
from scipy.integrate import trapezoid

import triqs_ded as ded
from triqs_ded._ensemble.engine import Engine

pytestmark = pytest.mark.filterwarnings("error::triqs_ded.AccuracyWarning")
METAL = {"bath": ded.Semicircle(), "eps_d": -0.6, "U": 2.0, "beta": 20.0}


@pytest.fixture(scope="module")
def metal():
    return ded.solve(**METAL, n_sites=5, n_samples=128)


@pytest.mark.parametrize("beta", [5, 40, 100])
def test_the_rate_of_a_weak_interaction_is_that_of_second_order(beta):
    r, w = ded.solve(ded.Semicircle(), -0.25, 0.5, beta=beta), np.linspace(0, 2 * np.pi / beta, 9)
    np.testing.assert_allclose(r.scattering_rate(w), second_order_rate(0.5, beta, w), rtol=0.15)


def test_static_scattering_is_no_fermi_liquids():
    """With a frozen partner, Σ = U / 2 + (U² / 4) G₀."""
    r = ded.solve({"up": ded.Semicircle(), "down": None}, -0.05, 0.1, beta=500)
    np.testing.assert_allclose(r.scattering_rate([0, 0.02], spin="up"), 0.005, rtol=0.1)


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public data are absent")
def test_a_doped_mott_insulator_has_a_sharp_pole_and_the_rate_of_nrg():
    r = material_case("doped_mott_b50").solve()
    nrg = np.load(PUBLIC / "cases" / "doped_mott_b50.npz")
    low = np.abs(nrg["w"]) <= 0.3
    np.testing.assert_allclose(
        r.scattering_rate(nrg["w"][low])[0], abs(nrg["Im_Sigma_w"][low]), 0.15
    )
    assert r.scattering_rate(1.5) < 0.33
    assert r.scattering_rate(np.linspace(2, 2.8, 81)).max() > 25
    assert r.sigma_real_axis(0, error="total") < 0.06


def test_the_real_axis_transforms_to_the_careful_sigma(metal):
    w, z = 0.3 * np.sinh(np.linspace(-5, 5, 4001)), 1j * np.pi / 20 * np.array([1, 3, 9, 41])
    found = (
        metal.sigma_moments()[0] + trapezoid(metal.scattering_rate(w) / (z[:, None] - w), w) / np.pi
    )
    allowed = 2 * metal.sigma(z, error="total").max()
    untilted = ded.Result(metal._rough()).sigma(z)
    assert np.abs(found - metal.sigma(z)).max() < allowed < np.abs(untilted - metal.sigma(z)).max()


def test_the_real_axis_transforms_to_the_careful_susceptibility(metal):
    w, nu = np.geomspace(1e-5, 100, 2000), np.pi / 10 * np.array([0, 1, 4])
    loss = metal.susceptibility_real_axis(w).imag
    found = 2 / np.pi * trapezoid(loss * w / (w * w + nu[:, None] ** 2), w)
    careful = metal.susceptibility(1j * nu)
    np.testing.assert_allclose(found, careful, rtol=0, atol=2e-3 * careful[0])


def test_the_rate_is_the_loss_of_sigma_and_has_the_smaller_error(metal):
    w = np.linspace(-2, 2, 9)
    np.testing.assert_array_equal(metal.scattering_rate(w), -metal.sigma_real_axis(w).imag)
    own, whole = (f(w, error="statistical") for f in (metal.scattering_rate, metal.sigma_real_axis))
    assert np.all((own > 0) & (own < whole))


def test_the_rate_of_a_complex_problem_is_a_positive_matrix():
    levels = np.array([[-1, 0.2j], [-0.2j, -0.8]])
    inputs = {"beta": 10, "n_sites": 3, "n_samples": 16, "spin_orbitals": True}
    r = ded.solve([ded.Semicircle()] * 2, levels, 2.0, **inputs)
    rate, sigma = (f(0.3, matrix=True) for f in (r.scattering_rate, r.sigma_real_axis))
    np.testing.assert_allclose(rate, (sigma.conj().T - sigma) / 2j, atol=1e-12)
    assert np.linalg.eigvalsh(rate).min() > 0


def test_samples_that_disagree_with_the_careful_models_are_reported(monkeypatch):
    def too_strong(self, *args, **keywords):
        found, weights = solve(self, *args, **keywords)
        return found | {
            "self_energy": [(k, e, 1.3 * a) for k, e, a in found["self_energy"]]
        }, weights

    r, solve = ded.solve(**METAL, n_sites=5, n_samples=32), Engine.solve
    monkeypatch.setattr(Engine, "solve", too_strong)
    with pytest.warns(ded.AccuracyWarning, match="miss Sigma.* by [4-8].%"):
        r.spectral_function(0.0)


def gauss_quadrature(half_width, coupling, n):
    angles = np.pi * np.arange(1, n + 1) / (n + 1)
    couplings = coupling * np.sqrt(2 / (n + 1)) * np.sin(angles)
    return ded.DiscreteBath(half_width * np.cos(angles), couplings)


def test_a_band_narrower_than_the_temperature_draws_enough_of_its_many_states():
    w, inputs = np.array([-1, -0.9, -0.8, 1.5]), {"eps_d": -0.7, "U": 2.0, "beta": 20}
    r = ded.solve(ded.Semicircle(0.05, 0.3), **inputs, n_sites=5, n_samples=32)
    exact = ded.solve(gauss_quadrature(0.05, 0.3, 4), **inputs).scattering_rate(w, eta=0.05)
    np.testing.assert_allclose(r.scattering_rate(w, eta=0.05), exact, rtol=0.1)


def test_a_hot_susceptibility_is_that_of_the_gauss_quadrature():
    """All its structure lies below T, where the tilt is far from linear."""
    w, inputs = np.array([0.2, 0.5, 1, 1.5, 2]), {"eps_d": -1.0, "U": 2.0, "beta": 0.5}
    r = ded.solve(ded.Semicircle(), **inputs, n_sites=4, n_samples=64)
    exact = ded.solve(gauss_quadrature(1, 0.5, 4), **inputs)
    found, expected = (x.susceptibility_real_axis(w, "charge", eta=0.3).imag for x in (r, exact))
    np.testing.assert_allclose(found, expected, rtol=0.2)
    on_axis, beside = (r.susceptibility(4j * np.pi + x, "charge") for x in (0, 1e-6))
    assert beside == pytest.approx(on_axis, rel=0.1)
