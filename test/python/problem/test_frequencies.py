"""The temperature of rounded Matsubara frequencies."""

import numpy as np
import pytest

import triqs_ded as ded
from triqs_ded._problem.arguments import make_problem, warn_of_forgotten_beta
from triqs_ded._problem.baths.frequencies import implied_beta


def printed(form, beta, indices):
    return np.array([float(form % ((2 * n + 1) * np.pi / beta)) for n in indices])


@pytest.mark.parametrize("form", ["%.3f", "%.4g", "%.5e", "%.17g"])
@pytest.mark.parametrize("beta", [0.5, 7, 40, 1 / 0.03, 250])
@pytest.mark.parametrize("indices", [range(8), range(300), [0, 1, 2, 3, 5, 9, 20, 70]])
def test_beta_is_recovered(form, beta, indices):
    assert implied_beta(printed(form, beta, indices)) == pytest.approx(beta, rel=1e-9)


@pytest.mark.parametrize(
    "points",
    [
        np.arange(1.0, 9),
        np.arange(1, 9) / 10,
        np.geomspace(0.1, 9, 9).round(2),
        np.arange(2.0, 30, 3),
    ],
)
def test_other_grids_have_no_temperature(points):
    assert implied_beta(points) is None


def test_a_bath_on_rounded_frequencies_takes_its_beta_and_no_other():
    wn = printed("%.3f", 40, range(8))
    bath = ded.MatsubaraBath(wn, ded.Semicircle()(1j * wn))
    assert make_problem(bath, -1, 2, 0, 40).beta == 40
    with pytest.raises(ValueError, match=r"suggests beta = 40$"):
        make_problem(bath, -1, 2, 0, 40.5)
    with pytest.warns(ded.InputWarning, match="beta=40 "):
        warn_of_forgotten_beta(make_problem(bath, -1, 2, 0, np.inf))
