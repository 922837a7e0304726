"""Small ensembles against NRG, CTHYB and the published table. benchmark/accuracy.py has the
default sizes."""

import numpy as np
import pytest
from references import PUBLIC, count_peaks, cthyb_case, nrg_case, public_case
from scipy.integrate import trapezoid

import triqs_ded as ded

needs_public = pytest.mark.skipif(
    not PUBLIC.is_dir(), reason=f"TRIQS/benchmarks files are not in {PUBLIC}"
)


@pytest.mark.parametrize(
    "name", ["flat_U3_e-1.5_G0.5_T0", "flat_U3_e-2.5_G0.3_T0", "semi_U2_e-1_T0"]
)
def test_zero_temperature_against_nrg(name):
    case = nrg_case(name)
    r = case.solve(n_sites=7, n_samples=512)
    errors, w = r.total_errors, case.nrg["w"]
    assert r.quasiparticle_weight == pytest.approx(
        case.nrg["Z"], abs=0.015 * case.nrg["Z"] + 4 * r.errors.quasiparticle_weight
    )
    assert r.density == pytest.approx(case.nrg["n_d"], abs=1e-3 + 4 * r.errors.density)
    assert r.friedel_density == pytest.approx(
        case.nrg["n_d"], abs=1e-3 + 4 * errors.friedel_density
    )
    assert r.double_occupancy == pytest.approx(
        case.nrg["double_occ"], abs=1e-3 + 4 * r.errors.double_occupancy
    )
    noise = np.sum(r.spectral_function(w, error="statistical") * np.gradient(w))
    # For the semicircle, NRG is too broad above that energy.
    sharp = np.abs(w) < (0.5 if "semi" in name else np.inf)
    assert trapezoid(np.abs(r.spectral_function(w) - case.nrg["A"]) * sharp, w) < 0.025 + noise
    assert count_peaks(r.spectral_function(w), 0.02) == count_peaks(case.nrg["A"], 0.02)
    if "Im_Sigma" in case.nrg:
        low = (np.abs(w) > 0.03 * case.nrg["hwhm"]) & (np.abs(w) < case.nrg["hwhm"])
        np.testing.assert_allclose(r.sigma_real_axis(w[low]).imag, case.nrg["Im_Sigma"][low], 0.25)


def test_kondo_half_width_against_nrg():
    case = nrg_case("flat_U3_e-1.5_G0.3_T0")
    r = case.solve(n_sites=7, n_samples=512)
    tolerance = 0.1 * case.nrg["hwhm"] + 3 * r.errors.kondo_half_width
    assert r.kondo_half_width == pytest.approx(case.nrg["hwhm"], abs=tolerance)


@pytest.mark.parametrize("beta", [5, 20, 100])
def test_noisy_matsubara_data_against_nrg(beta):
    case = nrg_case(f"flat_U3_e-1.5_G0.3_b{beta}", noise=1e-4)
    r = case.solve(n_sites=6, n_samples=128)
    assert np.all(case.green_deviation(r) < 4e-3 + 4 * r.green(1j * case.wn, error="statistical"))
    assert 1e-4 < r.input_change < 1e-3


def test_the_mott_insulator_against_cthyb():
    case = cthyb_case("bethe_U4_b20")
    assert case.green_deviation(case.solve(n_sites=6, n_samples=64)).max() < 2e-3


def test_two_orbitals_against_cthyb():
    case = cthyb_case("kanamori2")
    r = case.solve(n_sites=3, n_samples=48)
    assert np.all(case.green_deviation(r) < 0.01 + 4 * r.green(1j * case.wn, error="statistical"))


@needs_public
@pytest.mark.parametrize(
    ("name", "tolerance"),
    [
        ("Hubbard_Atom", 1e-5),
        ("SIAM_Discrete_Bath", 1e-5),
        ("SIAM_Wide_Band", 2e-3),
        ("La2CuO4", 2e-3),
    ],
)
def test_public_benchmarks(name, tolerance):
    case = public_case(name)
    assert case.green_deviation(case.solve(n_sites=5, n_samples=128)).max() < tolerance


@pytest.mark.parametrize(
    ("gamma", "n_sites", "acceptance"),
    [(0.3, 2, 0.288), (0.3, 4, 0.359), (0.5, 6, 0.551), (0.9, 6, 0.703)],
)
def test_published_acceptance(gamma, n_sites, acceptance):
    r = ded.solve(
        ded.FlatBand(gamma),
        -1.5,
        3,
        sampling="independent",
        pole_window=(-8, 8),
        n_sites=n_sites,
        n_samples=6000,
    )
    assert r.acceptance == pytest.approx(acceptance, abs=0.015 + 3 * r.errors.acceptance)


def test_published_density_and_sigma0():
    r = ded.solve(
        ded.FlatBand(0.3),
        -3,
        3,
        sampling="independent",
        pole_window=(-8, 8),
        n_sites=8,
        n_samples=1500,
    )
    assert r.density == pytest.approx(1.5364, abs=0.015 + 3 * r.errors.density)
    assert r.sigma0 == pytest.approx(2.667, abs=0.03 + 3 * r.errors.sigma0)


@pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")
@pytest.mark.parametrize("sampling", ["matched", "independent"])
def test_error_bars_match_the_scatter_over_seeds(sampling):
    values, errors = [], []
    for seed in range(20):
        r = ded.solve(
            ded.FlatBand(0.5),
            -1.0,
            3,
            sampling=sampling,
            sigma0=1.1,
            n_sites=4,
            n_samples=400,
            random_seed=seed,
        )
        for store, scalars, kind in ((values, r, None), (errors, r.errors, "statistical")):
            functions = r.sigma(0.5j, error=kind), r.spectral_function(1.0, error=kind)
            store.append(
                [scalars.density, scalars.double_occupancy, scalars.acceptance, *functions]
            )
    ratios = np.std(values, axis=0, ddof=1) / np.sqrt(np.mean(np.square(errors), axis=0))
    # The scatter of 20 values is itself uncertain by 1 / √38.
    np.testing.assert_allclose(ratios, 1, atol=3.5 / np.sqrt(38))
