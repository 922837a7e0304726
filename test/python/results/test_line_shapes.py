"""The real axis: the forms at low energy, the smoothing, and the bands of a Mott insulator."""

import numpy as np
import pytest
from references import count_peaks, mott_bands
from scipy.integrate import trapezoid

import triqs_ded as ded

pytestmark = pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")
W = np.linspace(-7, 7, 1401)
WN = np.pi / 20 * np.arange(1, 600, 2)


def mott_bath(u):
    return ded.RealAxisBath(W, -np.pi / 4 * mott_bands(u, W))


@pytest.mark.parametrize("n_sites", [2, 3, 4, 6])
def test_a_cold_metal_has_no_damping_at_the_fermi_level(n_sites):
    r = ded.solve(ded.FlatBand(0.3), -1.5, 3, n_sites=n_sites, n_samples=64)
    assert np.pi * 0.3 * r.spectral_function(0.0) == pytest.approx(1, abs=1e-4)


def test_weak_coupling_gives_yamadas_damping_and_weight():
    """To second order, −Im Σ = u² ω² / 2Γ and 1 / Z = 1 + (3 − π² / 4) u², with u = U / πΓ."""
    u, w = 0.1, np.array([0.003, 0.01, 0.03])
    r = ded.solve(ded.FlatBand(1.0), -np.pi * u / 2, np.pi * u, n_sites=6, n_samples=256)
    np.testing.assert_allclose(-r.sigma_real_axis(w).imag, (u * w) ** 2 / 2, rtol=0.2)
    slope = (1 / r.quasiparticle_weight - 1) / u**2
    assert slope == pytest.approx(3 - np.pi**2 / 4, rel=0.03)


def test_the_smoothed_sigma_keeps_its_weight_and_the_matsubara_axis():
    r = ded.solve(ded.Semicircle(), -0.6, 2, beta=20, n_sites=5, n_samples=128)
    w = np.sinh(np.linspace(-4, 4, 1501))
    density, (hartree, weight) = -r.sigma_real_axis(w).imag / np.pi, r.sigma_moments()
    assert density.min() >= 0
    assert trapezoid(density, w) == pytest.approx(weight, rel=2e-3)
    transform = trapezoid(density / (1j * WN[:4, None] - w), w)
    np.testing.assert_allclose(transform, r.sigma(1j * WN[:4]) - hartree, rtol=0.02)


@pytest.mark.parametrize("u", [4, 7])
def test_the_fit_of_a_gapped_bath_has_its_edges(u):
    fitted = ded.MatsubaraBath(WN, mott_bath(u)(1j * WN))
    assert trapezoid(np.abs(-4 / np.pi * fitted(W + 1e-9j).imag - mott_bands(u, W)), W) < 0.06


def test_mott_bands_from_matsubara_data_against_the_series():
    bath, w = ded.MatsubaraBath(WN, mott_bath(7)(1j * WN)), np.linspace(2, 5, 151)
    r = ded.solve(bath, -3.5, 7, beta=20, n_sites=7, n_samples=1024)
    spectrum = r.spectral_function(w)
    error = 2 * trapezoid(np.abs(spectrum - mott_bands(7, w)), w)
    assert error < 0.06
    assert 0.5 < 2 * trapezoid(r.spectral_function(w, error="total"), w) / error < 4
    assert count_peaks(spectrum, 0.02) == 1


@pytest.mark.parametrize("shift", [0.0, 0.4])
def test_the_mott_pole_is_sharp_and_moves_with_the_chemical_potential(shift):
    """Within the gap, a change of μ at T = 0 only shifts Σ."""
    bath = ded.RealAxisBath(W - shift, -np.pi / 4 * mott_bands(4, W))
    r = ded.solve(bath, -2 - shift, 4, n_sites=5, n_samples=64)
    inside = np.linspace(-0.3, 0.3, 61) - shift
    assert r.spectral_function(inside, eta=0).max() < 1e-3
    y = np.array([0.02, 0.2])
    weights = -(r.sigma(1j * y - shift) * y).imag
    assert weights[0] == pytest.approx(weights[1], rel=0.03)


def test_tall_resonances_do_not_make_a_metal_an_insulator():
    w = np.linspace(-4, 4, 1601)
    bath = ded.RealAxisBath(w, -0.04 - 20 * np.exp(-(((np.abs(w) - 1) / 0.03) ** 2)))
    r = ded.solve(bath, -1, 2, n_sites=5, n_samples=32)
    assert np.pi * 0.04 * r.spectral_function(0.0) == pytest.approx(1, abs=0.01)


def test_a_weak_interaction_has_the_damping_of_second_order():
    """Im Σ(ω) → −π U² A(0)³ ω² / 2."""
    r = ded.solve(ded.Semicircle(), -0.005, 0.01, n_sites=7, n_samples=64)
    expected = np.pi / 2 * 0.01**2 * (2 / np.pi) ** 3 * 0.03**2
    assert -r.sigma_real_axis(0.03).imag == pytest.approx(expected, rel=0.25)


def test_a_nearly_atomic_insulator_keeps_its_multiplets():
    """Adding an electron to d¹ costs U − 3J, U − J or U + J."""
    bath = ded.RealAxisBath(W, -0.03 * mott_bands(5, W))
    r = ded.solve([bath, bath], [-1.5, -1.5], 6, J=1, n_sites=3, n_samples=16)
    lines, between = (r.spectral_function(w)[0] for w in ([1.5, 3.5, 5.5], [2.5, 4.5]))
    assert lines.min() > 10 * between.max()


def test_a_tiny_kondo_scale_against_the_bethe_ansatz():
    r = ded.solve(ded.FlatBand(0.15), -1.5, 3, n_sites=7, n_samples=128)
    tolerance = 0.1 * 1.6907e-3 + 3 * r.errors.quasiparticle_weight
    assert r.quasiparticle_weight == pytest.approx(1.6907e-3, abs=tolerance)


def test_the_plot_names_its_parameters_and_is_not_flattened_by_a_mott_pole(tmp_path):
    r = ded.solve(mott_bath(4), -2, 4, beta=20, n_sites=5, n_samples=32)
    figure = r.plot(tmp_path / "mott.png")
    spectrum, damping, _, peak = figure.axes
    assert all(part in figure.get_suptitle() for part in ("$U$ = 4", "= -2", "= 20", "5 sites"))
    assert [text.get_text() for text in spectrum.get_legend().get_texts()] == ["total error"]
    assert peak.get_xscale() == "log"
    in_band = -r.sigma_real_axis(np.linspace(1, 3, 50)).imag.min()
    assert in_band < damping.get_ylim()[1] < 4 * in_band
