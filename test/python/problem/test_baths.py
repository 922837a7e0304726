import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import spherical_jn

import triqs_ded as ded
from triqs_ded._interfaces.triqs.imaginary_time import PoleExpansion
from triqs_ded._problem.baths.matsubara import matsubara_slope

Z = np.array([0.01j, 0.3 + 0.2j, -2 + 0.5j, 40j])
WN = np.pi / 20 * np.arange(1, 800, 2)


def hilbert(density, low, high):
    return [
        quad(lambda x, z=z: density(x) / (z - x), low, high, complex_func=True, points=[0])[0]
        for z in Z
    ]


def test_formulas_against_quadrature():
    np.testing.assert_allclose(
        ded.FlatBand(0.3, 2)(Z), hilbert(lambda x: 0.3 / np.pi, -2, 2), atol=1e-7
    )
    semicircle = hilbert(lambda x: 0.49 * np.sqrt(4 - x * x) / (2 * np.pi), -2, 2)
    np.testing.assert_allclose(ded.Semicircle(2, 0.7)(Z), semicircle, atol=1e-7)
    np.testing.assert_allclose(
        ded.DiscreteBath([1, -1, 1], [3, 1, -4])(Z), 25 / (Z - 1) + 1 / (Z + 1)
    )


@pytest.mark.parametrize("shift", [None, 0.0, 0.4])
def test_real_axis_table_gives_its_hilbert_transform(shift):
    w = 2 * np.sinh(np.linspace(-1, 1, 1201))
    exact = ded.Semicircle(1.5, 0.6)
    delta = exact(w + 1e-14j)
    bath = ded.RealAxisBath(w, delta.imag if shift is None else delta + shift)
    np.testing.assert_allclose(bath(Z), exact(Z) + (shift or 0), atol=1e-4)


def test_a_long_smooth_table_is_thinned_without_harm():
    w, exact = np.linspace(-1.5, 1.5, 50001), ded.Semicircle()
    bath = ded.RealAxisBath(w, exact(w + 1e-14j).imag)
    assert len(bath._density.knots) < 4000
    np.testing.assert_allclose(bath(Z), exact(Z), atol=5e-6)


def test_real_axis_table_that_ends_inside_the_band_is_continued():
    w = np.linspace(-3, 5, 201)
    np.testing.assert_allclose(ded.RealAxisBath(w, np.full(201, -0.3j))(Z[:3]), -0.3j, atol=1e-3)


def test_real_part_that_contradicts_the_imaginary_part_warns():
    w = np.linspace(-2, 2, 201)
    with pytest.warns(ded.InputWarning, match="Kramers"):
        ded.RealAxisBath(w, -ded.Semicircle()(w + 1e-14j).conj())


@pytest.mark.parametrize(
    "exact", [ded.Semicircle(), ded.FlatBand(0.3), ded.FlatBand(0.3, 3)], ids=repr
)
@pytest.mark.parametrize("noise", [0, 1e-4])
def test_matsubara_fit_continues_off_the_axis(exact, noise):
    scatter = noise * np.random.default_rng(0).normal(size=(len(WN), 2)) @ [1, 1j]
    bath = ded.MatsubaraBath(WN, exact(1j * WN) + 0.2 + scatter)
    assert bath._levels is None
    assert 0.5 * noise < bath.input_change < 1e-4 + 6 * noise
    z = np.array([0.3 + 0.3j, -1 + 1j, 100j])
    np.testing.assert_allclose(bath(z), exact(z) + 0.2, atol=2e-3 + 20 * noise)
    assert np.all(bath(np.linspace(-5, 5, 101) + 1e-9j).imag < 1e-12)


def test_noise_that_grows_with_the_frequency_spares_the_low_ones():
    z, exact = 1j * np.pi / 20 * np.arange(1, 2050, 2), ded.Semicircle()
    scatter = 1e-4 * np.random.default_rng(0).normal(size=(len(z), 2)) @ [1, 1j]
    with pytest.warns(ded.InputWarning, match="changed by"):
        bath = ded.MatsubaraBath(z.imag, z - 1 / (1 / (z - exact(z)) + scatter))
    np.testing.assert_allclose(bath(z[:5]), exact(z[:5]), atol=3e-3)


@pytest.mark.parametrize("n_levels", range(6))
def test_a_few_levels_are_recognized(n_levels):
    rng = np.random.default_rng(n_levels)
    energies = np.linspace(-2, 2, n_levels) + 0.2 * rng.normal(size=n_levels)
    exact = ded.DiscreteBath(energies, rng.uniform(0.3, 1, n_levels))
    g0 = 1 / (1j * WN - 0.7 - exact(1j * WN))
    levels = ded.MatsubaraBath(WN, 1j * WN - 1 / g0)._levels
    assert levels.constant == pytest.approx(0.7)
    np.testing.assert_allclose(levels.energies, energies, atol=1e-7)


@pytest.mark.parametrize("beta", [0.5, 5, 200])
def test_a_continuum_is_not_taken_for_levels(beta):
    wn = np.pi / beta * np.arange(1, 400, 2)
    band = ded.Semicircle(0.5, 0.3)
    assert ded.MatsubaraBath(wn, band(1j * wn - 3) + band(1j * wn + 3))._levels is None


BATHS = {
    "semicircle": ded.Semicircle(),
    "wide": ded.FlatBand(0.3, 100),
    "levels": ded.DiscreteBath([-0.5, 1], [0.3, 0.4]),
    "atom": lambda z: 0 * z,
    "sharp far level": ded.DiscreteBath([0.5, -10.1], [0.45, 0.61]),
    "infinite": ded.FlatBand(0.3),
    "far level": lambda z: ded.Semicircle()(z) + 25 / (z - 50),
    "very far level": lambda z: ded.Semicircle()(z) + 400 / (z - 200),
}


def from_noisy_g0(bath, beta, count, noise, overlap=1.0):
    z = 1j * np.pi / beta * np.arange(1, 2 * count, 2)
    scatter = noise * np.random.default_rng(count).normal(size=(count, 2)) @ [1, 1j]
    return z.imag, z - 1 / (1 / (overlap * z + 0.7 - BATHS[bath](z)) + scatter)


@pytest.mark.parametrize("overlap", [0.9, 0.99, 1.01, 1.1])
@pytest.mark.parametrize("bath", ["semicircle", "wide", "levels", "atom"])
def test_a_term_linear_in_the_frequency_is_refused_with_its_size(bath, overlap):
    with pytest.raises(ValueError, match=rf"tail of G0.*1/\({overlap} i wn\).*orthonormal"):
        ded.MatsubaraBath(*from_noisy_g0(bath, 20, 1025, 0, overlap))


@pytest.mark.parametrize("overlap", [0.9, 1.1])
@pytest.mark.parametrize(("bath", "noise"), [("semicircle", 1e-4), ("infinite", 0)])
def test_neither_noise_nor_a_wide_band_hides_a_large_overlap(bath, noise, overlap):
    slope = matsubara_slope(*from_noisy_g0(bath, 20, 1025, noise, overlap))
    assert slope == pytest.approx(overlap - 1, rel=0.05)


@pytest.mark.parametrize("noise", [0, 1e-6, 1e-3])
@pytest.mark.parametrize(("beta", "count"), [(20, 1025), (20, 40), (34, 16)])
@pytest.mark.parametrize("bath", BATHS)
def test_neither_noise_nor_a_bath_is_taken_for_an_overlap(bath, beta, count, noise):
    assert matsubara_slope(*from_noisy_g0(bath, beta, count, noise)) == 0


@pytest.mark.parametrize("noise", [0, 1e-3])
@pytest.mark.parametrize("n_l", [12, 30])
def test_a_legendre_filter_is_not_taken_for_an_overlap(n_l, noise):
    n, order = np.arange(len(WN))[:, None], np.arange(n_l)
    transform = 1j ** (2 * n + order + 1) * np.sqrt(2 * order + 1)
    transform *= spherical_jn(order, (n + 0.5) * np.pi)
    expansion = PoleExpansion(lambda z: 1 / (z + 0.7 - ded.FlatBand(0.3, 10)(z))[:, None, None], 20)
    exact = expansion.legendre(n_l)[:, 0, 0].real
    g0 = transform @ (exact + noise * np.random.default_rng(0).normal(size=n_l))
    assert matsubara_slope(WN, 1j * WN - 1 / g0) == 0


@pytest.mark.parametrize("start", [3, 10])
def test_a_fitted_tail_is_not_taken_for_an_overlap(start):
    wn, delta = from_noisy_g0("semicircle", 20, 1025, 1e-4)
    z = 1j * wn
    g0 = np.where(wn < start, 1 / (z - delta), 1 / z - 0.7 / z**2 + 0.8 / z**3)
    assert matsubara_slope(wn, z - 1 / g0) == 0


GOOD = ded.Semicircle()(1j * WN)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ded.FlatBand(0), "gamma is 0.0; give a positive"),
        (lambda: ded.FlatBand(np.nan), "gamma is nan"),
        (lambda: ded.FlatBand(np.inf), "gamma is inf"),
        (lambda: ded.FlatBand(1, -1), "half_bandwidth"),
        (lambda: ded.Semicircle(coupling=np.inf), "coupling"),
        (lambda: ded.DiscreteBath([0, 1], [1]), "equal length"),
        (lambda: ded.DiscreteBath([0], [1j]), "couplings must be real"),
        (lambda: ded.RealAxisBath([0, 2, 1], [-1j] * 3), r"w\[2\] = 1 follows 2; sort"),
        (lambda: ded.RealAxisBath([0, 1, 2], [1j] * 3), "not causal.*sign convention"),
        (lambda: ded.RealAxisBath([0, 1, 2], [-1j, 0.5j, -1j]), "not causal.*w = 1"),
        (lambda: ded.RealAxisBath([0, 1, 2], [-1j, np.nan, -1j]), "delta is.*at index 1"),
        (lambda: ded.MatsubaraBath(WN, GOOD[1:]), "length 400 and delta has length 399"),
        (lambda: ded.MatsubaraBath(WN, -GOOD), "not causal.*sign convention"),
        (lambda: ded.MatsubaraBath(WN, 1 / (1j * WN).conj()), "not causal"),
        (lambda: ded.MatsubaraBath(WN, 1 / GOOD.conj()), "grows in proportion"),
        (lambda: ded.MatsubaraBath(WN, GOOD - 1j * np.exp(-((WN - 2) ** 2))), "beyond its noise"),
        (lambda: ded.MatsubaraBath(1j * WN, GOOD), "real numbers"),
        (lambda: ded.MatsubaraBath(WN - 1, GOOD), "positive frequencies"),
    ],
)
def test_bad_baths_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
