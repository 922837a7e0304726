"""Models of few levels: their true ground state, and spectra that have converged."""

import warnings

import numpy as np
import pytest
from dense_reference import DenseModel
from random_problems import check_discrete_model

import triqs_ded as ded
from sparse_reference import SparseModel, by_spins, density_density, kanamori, star

W = np.r_[2.87, np.linspace(-5, 5, 201)]
HUND_LEVELS = [-14.6] * 3 + [-11.8] * 2


def ladder(n_levels, beta=np.inf):
    """The result for evenly spaced levels, and what a reference model takes."""
    bath = np.linspace(-1.87, 2.13, n_levels), np.full(n_levels, 0.4)
    r = ded.solve(ded.DiscreteBath(*bath), -1.5, 3, beta=beta, n_sites=n_levels + 1)
    return r, (star([[-1.5]], [bath]), by_spins(kanamori(1, 3, 0)))


def default_eta(result):
    """Far from all poles, G(ω) is 1 / (ω + i eta)."""
    return (1 / result.green_real_axis(1e6)).imag


@pytest.mark.parametrize("beta", [np.inf, 30.0])
def test_the_two_references_agree(beta):
    levels, z = np.array([[-1.6, 0.2], [0.2, -1.1]]), np.array([0.3j, 1 + 0.5j])
    h = star(levels, [([0.3, -0.8], [0.5, 0.4]), ([-0.2, 1.0], [0.6, 0.3])])
    interaction = by_spins(kanamori(2, 2.0, 0.3))
    dense, sparse = DenseModel(h, interaction), SparseModel(h, interaction, beta)
    np.testing.assert_allclose(sparse.green(z, 1, 1), dense.green(z, beta, 1)[:, 1, 1], atol=1e-4)
    pairs = dense.average(dense.number(0, 1) @ dense.number(1, 1), beta)
    assert sparse.occupations()[2, 1] == pytest.approx(pairs, abs=1e-4)


def test_the_high_spin_state_is_found():
    bath = ded.DiscreteBath([-3], [0.3])
    r = ded.solve([None] * 3 + [bath] * 2, HUND_LEVELS, density_density(5, 4, 0.8))
    assert r.sampling == "exact"
    np.testing.assert_allclose(r.density, [4 / 3] * 3 + [1] * 2, atol=5e-3)


@pytest.mark.parametrize("sampled", [False, True])
@pytest.mark.parametrize("upper", [-11.8, -11.0], ids=["high spin", "low spin"])
def test_both_sides_of_the_spin_transition(upper, sampled):
    levels = np.array([np.diag(HUND_LEVELS[:3] + [upper] * 2)] * 2)
    baths = [([], [])] * 3 + [([-3.0], [0.3])] * 2
    check_discrete_model(levels, baths, density_density(5, 4, 0.8), np.inf, sampled)


@pytest.mark.filterwarnings("error::triqs_ded.AccuracyWarning")
@pytest.mark.parametrize("beta", [np.inf, 10.0])
def test_an_exact_spectrum_has_converged_at_its_eta(beta):
    r, model = ladder(5, beta)
    dense = DenseModel(*model)
    for eta in (None, 0.1):
        exact = -dense.green(W + 1j * (eta or default_eta(r)), beta)[:, 0, 0].imag / np.pi
        np.testing.assert_allclose(r.spectral_function(W, eta=eta), exact, atol=1e-3)
    if beta == np.inf:
        assert r.spectral_function(2.87, eta=0.021) == pytest.approx(0.69, abs=0.01)


@pytest.mark.parametrize("eta", [None, 1e-3])
def test_a_spectrum_of_eight_sites_has_converged_or_warns(eta):
    r, model = ladder(7)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        spectrum = r.spectral_function(W, eta=eta)
    if caught:
        assert eta is not None
        assert "holds only from eta" in str(caught[0].message)
    else:
        green = SparseModel(*model, np.inf).green(W + 1j * (eta or default_eta(r)), 0, 0, 1500)
        np.testing.assert_allclose(spectrum, -green.imag / np.pi, atol=1e-3)


def test_one_site_says_that_it_drops_the_bath():
    dropped = ded.solve(ded.FlatBand(0.3), -1.5, 3, n_sites=1)
    assert "bath was dropped" in str(dropped)
    assert "exact" not in str(dropped) + repr(dropped)
    assert dropped.sigma(1j) == pytest.approx(1.5 + 2.25 / 1j)
    atom = ded.solve(None, -1.5, 3, n_sites=1)
    assert "diagonalized exactly" in str(atom)
    assert "dropped" not in str(atom) + repr(atom)
