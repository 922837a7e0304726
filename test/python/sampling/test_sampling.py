import numpy as np
import pytest
from scipy.stats import qmc

import triqs_ded as ded
from triqs_ded._sampling.independent import PoleDistribution, bath_from_poles
from triqs_ded._sampling.matched import match
from triqs_ded._sampling.nodes import NodeRule
from triqs_ded._sampling.points import stratified_points
from triqs_ded._sampling.swept import SweptBath

BATHS = [
    ded.FlatBand(0.3),
    ded.Semicircle(),
    ded.Semicircle(1e-3, 0.5),
    ded.DiscreteBath([-1, 0.2], [0.3, 0.5]),
]


def finite_hybridization(star, z):
    constant, levels, couplings = star
    return constant[:, None] + np.sum(
        couplings[:, None] ** 2 / (z[..., None] - levels[:, None]), -1
    )


@pytest.mark.parametrize("bath", BATHS, ids=repr)
@pytest.mark.parametrize("n_nodes", [1, 2, 5, 9])
@pytest.mark.parametrize("quiet", [False, True])
def test_matched_baths_equal_the_true_one_at_their_nodes(bath, n_nodes, quiet):
    rng = np.random.default_rng(n_nodes)
    rule = NodeRule([bath], 1e-3, 6.0, n_nodes, quiet=quiet or n_nodes < 4)
    nodes, extra = rule.draw(rng.random((200, 5)))
    star = match(bath, nodes, extra, rng.random(200), 1e5)
    scale = np.abs(bath(nodes)).max()
    np.testing.assert_allclose(finite_hybridization(star, nodes), bath(nodes), atol=1e-5 * scale)


def test_drawing_in_a_far_level_keeps_the_low_frequencies_and_a_flat_density():
    twist = (np.arange(2000) + 0.5) / 2000
    nodes, extra = np.tile([0.02j, 1j, 3j], (2000, 1)), np.full(2000, 0.3j)
    _, levels, couplings = star = match(BATHS[0], nodes, extra, twist, 12.0)
    assert np.abs(levels).max() == 12
    assert np.mean(np.abs(levels).max(axis=1) == 12) > 0.1
    np.testing.assert_allclose(finite_hybridization(star, nodes[:, :1]), -0.3j, atol=1e-5)
    weights = np.histogram(levels, np.linspace(-3, 3, 13), weights=couplings**2)[0]
    np.testing.assert_allclose(weights / 2000 / 0.5, 0.3 / np.pi, rtol=0.02)


def test_the_points_are_sobols():
    points = np.concatenate([stratified_points(3, chunk) for chunk in range(16)])[5::16]
    digits = (points * 2**32).astype(int)
    expected = qmc.Sobol(points.shape[1], scramble=False).random(len(points))
    assert {*map(tuple, (digits ^ digits[0]) / 2**32)} == {*map(tuple, expected)}


def test_swept_levels_give_the_real_axis_on_average():
    w = np.linspace(-4, 4, 801)
    density = np.sqrt(np.maximum(1 - (w - 2.5) ** 2, 0)) + np.sqrt(
        np.maximum(0.5 - (w + 2) ** 2, 0)
    )
    bath = ded.RealAxisBath(w, -density / 2)
    swept, z = SweptBath(bath, np.array([-1.3, 1.5]), 9.0), w[::20] + 0.1j
    assert swept.serves(8)
    assert not swept.serves(2)
    star = swept.draw(np.random.default_rng(0).random((20000, 3)), 8)
    values = finite_hybridization(star, z[None])
    assert np.all(np.abs(values.mean(axis=0) - bath(z)) < 4 * values.std(axis=0) / 20000**0.5)


def test_coinciding_nodes_do_no_harm():
    nodes = np.array([[0.1j, 1j, 1j, 1j + 1e-9]])
    star = match(BATHS[1], nodes, np.array([2j]), np.array([0.3]), 60.0)
    np.testing.assert_allclose(finite_hybridization(star, nodes), BATHS[1](nodes), atol=1e-5)


def test_the_twist_matches_one_more_node_on_average():
    twist = (np.arange(400) + 0.5) / 400
    nodes, extra = np.tile([0.1j, 0.5 + 1j], (400, 1)), np.full(400, -0.4 + 0.3j)
    values = finite_hybridization(match(BATHS[1], nodes, extra, twist, 1e9), extra[:, None])
    assert np.abs(values - values.mean()).min() > 1e-2
    assert values.mean() == pytest.approx(BATHS[1](extra[0]), abs=1e-8)


def test_independent_poles_follow_a_lorentzian_within_the_window():
    u = np.linspace(0.01, 0.99, 50)
    poles = PoleDistribution(BATHS[0], 0.2, np.array([-8.0, 3.0]), 1e-3, 6.0).draw(u)
    low, high = np.arctan((np.array([-8, 3]) - 0.2) / 0.3)
    np.testing.assert_allclose(poles, 0.2 + 0.3 * np.tan(low + u * (high - low)), atol=1e-3)


def test_independent_poles_include_a_bound_state():
    """A level at 1 beside the band has a pole at 1.25 with three quarters of the weight."""
    window = np.array([-np.inf, np.inf])
    poles = PoleDistribution(BATHS[1], 1.0, window, 1e-3, 6.0).draw((np.arange(1000) + 0.5) / 1000)
    assert np.mean(np.abs(poles - 1.25) < 0.01) == pytest.approx(0.75, abs=0.01)


def test_a_star_has_the_poles_that_it_was_made_from():
    poles = np.random.default_rng(0).standard_cauchy((50, 8))
    z = np.full((50, 1), 0.3 + 0.1j)
    green = 1 / (z - finite_hybridization(bath_from_poles(poles), z))
    np.testing.assert_allclose(green[:, 0], np.mean(1 / (z - poles), axis=1), rtol=1e-9)
