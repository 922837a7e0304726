"""Limits, symmetries and sum rules that the ensemble must respect."""

import numpy as np
import pytest
from dense_reference import DenseModel
from scipy.integrate import trapezoid

import triqs_ded as ded

Z = np.array([0.05j, 0.4 + 0.3j, 1j, -2 + 0.5j, 20j])
FLAT = ded.FlatBand(0.3)
SMALL = {"n_sites": 4, "n_samples": 64}
pytestmark = pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")


@pytest.mark.parametrize("sampling", ["matched", "independent"])
@pytest.mark.parametrize("beta", [np.inf, 5.0])
def test_no_interaction_gives_no_self_energy(sampling, beta):
    r = ded.solve(FLAT, eps_d=-0.2, U=0, beta=beta, sampling=sampling, **SMALL)
    np.testing.assert_allclose(r.sigma(Z), 0, atol=1e-14)
    np.testing.assert_allclose(r.green(Z), 1 / (Z + 0.2 + 0.3j))
    assert r.quasiparticle_weight == 1
    assert r.friedel_density == pytest.approx(1 + 2 / np.pi * np.arctan(0.2 / 0.3))


def test_friedel_rule_counts_the_charge_displaced_in_a_narrow_band():
    r = ded.solve(ded.Semicircle(), eps_d=0.3, U=0, **SMALL)
    w = -np.cos(np.linspace(0, np.pi / 2, 4001))
    exact = -2 / np.pi * trapezoid((1 / (w - 0.3 - ded.Semicircle()(w + 1e-15j))).imag, w)
    assert r.friedel_density == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize(
    ("eps_d", "u", "beta"), [(-1, 2, np.inf), (-0.3, 2, 3.0), (1.2, -2, 3.0), (0.5, 1, np.inf)]
)
def test_the_atom(eps_d, u, beta):
    r = ded.solve(None, eps_d=eps_d, U=u, beta=beta)
    energies = np.array([0, eps_d, eps_d, 2 * eps_d + u])
    weights = np.exp(-min(beta, 1e4) * (energies - energies.min()))
    n = (weights[1] + weights[3]) / weights.sum()
    np.testing.assert_allclose(r.green(Z), (1 - n) / (Z - eps_d) + n / (Z - eps_d - u), atol=1e-9)
    assert r.density == pytest.approx(2 * n)
    assert (r.sampling, r.errors.density, r.finite_size_errors.density) == ("exact", 0, 0)


@pytest.mark.parametrize("beta", [np.inf, 4.0])
def test_a_few_levels_in_a_field_against_dense_diagonalization(beta):
    energies, couplings = [-0.7, 0.1, 1.3], [0.4, 0.3, 0.6]
    r = ded.solve(ded.DiscreteBath(energies, couplings), {"up": -1.2, "down": -0.9}, 2.5, beta=beta)
    h = np.array([np.diag([level, *energies]) for level in (-1.2, -0.9)])
    h[:, 0, 1:] = h[:, 1:, 0] = couplings
    dense = DenseModel(h, np.reshape([0, 0, 2.5], (3, 1, 1, 1, 1)))
    for spin, name in enumerate(("up", "down")):
        np.testing.assert_allclose(
            r.green(Z, spin=name), dense.green(Z, beta, spin)[:, 0, 0], atol=1e-7
        )
    assert r.magnetization == pytest.approx(
        dense.average(dense.number(0, 0) - dense.number(1, 0), beta)
    )


@pytest.mark.parametrize("sampling", ["matched", "independent"])
def test_half_filling_is_symmetric_causal_normalized_and_unitary(sampling):
    r = ded.solve(FLAT, eps_d=-1.5, U=3, sampling=sampling, n_sites=6, n_samples=600)
    np.testing.assert_allclose(r.sigma(-Z.conj()), 3 - r.sigma(Z).conj(), atol=1e-12)
    w = 1e-3 * np.sinh(np.linspace(-17, 17, 4001))
    assert r.sigma_real_axis(w).imag.max() <= 0
    assert trapezoid(r.spectral_function(w), w) == pytest.approx(1, abs=1e-4)
    assert np.pi * 0.3 * r.spectral_function(0.0) == pytest.approx(1, abs=0.01)
    assert r.sigma_moments()[1] == pytest.approx(9 / 4, abs=0.05)


@pytest.mark.parametrize(
    ("eps_d", "u", "beta"), [(-5, 2, 20), (1.5, 2, np.inf), (1, 0, 20), (-4, 8, 20)]
)
def test_peaks_outside_the_band_keep_their_weight(eps_d, u, beta):
    r = ded.solve(ded.Semicircle(), eps_d, u, beta=beta, **SMALL)
    w = r.frequencies()
    assert trapezoid(r.spectral_function(w), w) == pytest.approx(1, abs=0.02)


def test_a_huge_interaction_does_not_hide_a_field():
    bath, levels = ded.DiscreteBath([-0.5, 0.4], [0.3, 0.2]), {"up": -0.504, "down": -0.496}
    large, huge = (ded.solve(bath, levels, u, beta=20) for u in (1e3, 1e6))
    assert huge.magnetization == pytest.approx(large.magnetization, rel=0.01)
    assert huge.magnetization > 0.01


def test_without_the_constraint_there_is_no_kondo_peak():
    r = ded.solve(FLAT, -1.5, 3, sampling="independent", constraint=False, n_sites=4, n_samples=500)
    assert r.acceptance == 1
    assert np.pi * 0.3 * r.spectral_function(0.0) < 0.4


def test_mirrored_levels_give_mirrored_results():
    first, second = (
        ded.solve(FLAT, eps_d, 3, beta=10, n_sites=4, n_samples=256) for eps_d in (-2.2, -0.8)
    )
    error = np.hypot(
        first.sigma(Z, error="statistical"), second.sigma(-Z.conj(), error="statistical")
    )
    assert np.all(np.abs(first.sigma(Z) - (3 - second.sigma(-Z.conj()).conj())) < 5 * error)


def test_attraction_maps_to_repulsion_in_a_field():
    """Exchanging the down particles and holes turns U into −U, and the level into a field."""
    options = {"beta": 10, "n_sites": 4, "n_samples": 256}
    attractive = ded.solve(FLAT, 1.1, -2, **options)
    repulsive = ded.solve(FLAT, {"up": -0.9, "down": -1.1}, 2, **options)
    # Both have the same sites, so their finite-size errors must not count.
    error = np.hypot(attractive.errors.density, repulsive.errors.magnetization)
    assert 4 * error < -0.05 * repulsive.magnetization
    assert attractive.density - 1 == pytest.approx(repulsive.magnetization, abs=4 * error)
    errors = (r.sigma(Z, spin="up", error="statistical") for r in (attractive, repulsive))
    difference = attractive.sigma(Z, spin="up") + 2 - repulsive.sigma(Z, spin="up")
    assert np.all(np.abs(difference) < 4 * np.hypot(*errors))


@pytest.mark.parametrize("beta", [np.inf, 20.0])
@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_the_unit_of_energy_changes_nothing(beta, unit):
    def solve(k):
        return ded.solve(
            ded.Semicircle(k, 0.5 * k), -0.7 * k, 2 * k, beta=beta / k, n_sites=5, n_samples=48
        )

    # Rounding changes where a Lanczos run stops, which moves Σ by far less than its error bar.
    plain = solve(1.0)
    difference = np.abs(solve(unit).sigma(unit * Z) / unit - plain.sigma(Z))
    assert np.all(difference < 0.05 * plain.sigma(Z, error="statistical"))


def test_results_are_continuous_down_to_zero_temperature():
    def solve(beta):
        return ded.solve(ded.Semicircle(), -1, 2, beta=beta, n_sites=5, n_samples=128)

    cold = solve(np.inf)
    betas = np.geomspace(30, 3e4, 7)
    results = [solve(beta) for beta in betas]
    assert (results[0].constraint, cold.constraint) == (0, 1)
    assert np.all(np.diff([r.constraint for r in results]) >= 0)
    for r in results[2:]:
        error = np.hypot(*(each.sigma(0.3j, error="total") for each in (r, cold)))
        assert abs(r.sigma(0.3j) - cold.sigma(0.3j)) < 3 * error


def test_a_kondo_scale_out_of_reach_leaves_a_local_moment():
    assert ded.solve(ded.FlatBand(0.008, 1), -2, 4, n_sites=4, n_samples=32).constraint == 0


@pytest.mark.parametrize("eps_d", [-2.0, -1.6])
def test_a_gapped_bath_leaves_a_local_moment_at_zero_temperature(eps_d):
    w = np.linspace(-3, 3, 121)
    bath = ded.RealAxisBath(w, -0.25 * np.sqrt(np.clip(1 - (np.abs(w) - 2) ** 2, 0, None)))
    r = ded.solve(bath, eps_d, 4, n_sites=6, n_samples=64)
    assert r.constraint == 0
    assert r.density == pytest.approx(1, abs=0.02)
    assert r.spectral_function([-0.3, 0, 0.3]).max() < 0.01
