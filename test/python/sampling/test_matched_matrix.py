"""Finite baths that match a matrix Δ."""

import numpy as np
import pytest

import triqs_ded as ded
from triqs_ded._sampling.matched_matrix import match_matrix

NODES, EXTRA = np.array([0.15j, 0.3 + 0.8j]), 0.4j


def random_bath(seed, is_real):
    rng = np.random.default_rng(seed)
    couplings = rng.normal(size=(40, 3, 2)) @ [0.1, 0 if is_real else 0.1j]
    return ded.DiscreteBath(rng.uniform(-1, 1, 40), couplings)


def finite_delta(bath, twists, z, is_real):
    nodes, extra = np.tile(NODES, (len(twists), 1)), np.full(len(twists), EXTRA)
    constant, levels, v = match_matrix(
        bath(np.c_[nodes, extra]), nodes, extra, twists, 1e9, is_real
    )
    assert np.isrealobj(v) == is_real
    poles = 1 / (np.reshape(z, (-1, 1, 1)) - levels)
    return constant + np.einsum("zsk,ska,skb->zsab", poles, v, v.conj())


@pytest.mark.parametrize("is_real", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_every_sample_matches_the_nodes_and_their_mean_one_more(seed, is_real):
    bath, twists = random_bath(seed, is_real), (np.arange(400) + 0.5) / 400
    found = finite_delta(bath, twists, np.r_[NODES, EXTRA], is_real)
    assert np.abs(found[:2] - bath(NODES)[:, None]).max() < 1e-5
    assert np.abs(found[2] - bath(EXTRA)).max() > 1e-2
    np.testing.assert_allclose(found[2].mean(axis=0), bath(EXTRA), atol=1e-4)
