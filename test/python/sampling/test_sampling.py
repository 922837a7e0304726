import numpy as np
import pytest

import triqs_ded as ded
from triqs_ded._sampling.independent import PoleDistribution, bath_from_poles
from triqs_ded._sampling.matched import match
from triqs_ded._sampling.nodes import NodeRule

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
def test_matched_baths_equal_the_true_one_at_their_nodes(bath, n_nodes):
    rng = np.random.default_rng(n_nodes)
    nodes, extra = NodeRule([bath], 1e-3, 6.0).draw(rng.random((200, 2 * n_nodes)))
    star = match(bath, nodes, extra, rng.random(200), 60.0)
    scale = np.abs(bath(nodes)).max()
    np.testing.assert_allclose(finite_hybridization(star, nodes), bath(nodes), atol=1e-5 * scale)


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
