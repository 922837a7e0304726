import re

import numpy as np
import pytest
from dense_reference import DenseModel

import triqs_ded as ded
from triqs_ded._problem.interaction import kanamori

Z = np.array([0.1j, 0.4 + 0.3j, 2j])
BAND = ded.Semicircle()
pytestmark = pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")


@pytest.mark.parametrize("beta", [np.inf, 5.0])
def test_kanamori_with_hopping_against_dense_diagonalization(beta):
    levels = np.array([[-1.6, 0.2], [0.2, -1.1]])
    baths = [ded.DiscreteBath([0.3, -0.8], [0.5, 0.4]), ded.DiscreteBath([-0.2], [0.6])]
    r = ded.solve(baths, levels, U=2.0, J=0.3, beta=beta)
    h = np.diag([0, 0, 0.3, -0.8, -0.2])
    h[0, 2:4], h[1, 4] = [0.5, 0.4], 0.6
    h += np.triu(h, 1).T
    h[:2, :2] = levels
    dense = DenseModel(np.array([h, h]), np.array([kanamori(2, 2.0, 0.3)] * 3))
    np.testing.assert_allclose(
        np.moveaxis(r.green(Z, matrix=True), -1, 0), dense.green(Z, beta), atol=1e-6
    )
    assert np.abs(r.sigma(Z, matrix=True)[0, 1]).min() > 1e-3


def test_the_kanamori_atom_has_its_multiplet_energies():
    """The triplet of two electrons lies at U − 3J, so it loses one at the level plus U − 3J."""
    r = ded.solve([None, None], -2.0, U=2.0, J=0.3)
    assert r.green(-0.9 + 1e-7j) * 1e-7j == pytest.approx([0.5, 0.5], abs=1e-5)


def test_a_general_interaction_against_dense_diagonalization():
    u = np.random.default_rng(0).normal(size=(3,) * 4)
    u += u.transpose(2, 3, 0, 1)
    u += u.transpose(1, 0, 3, 2)
    r = ded.solve([None] * 3, [0.1, -0.4, 0.5], U=u, beta=1.0)
    dense = DenseModel(np.array([np.diag([0.1, -0.4, 0.5])] * 2), np.array([u] * 3))
    np.testing.assert_allclose(
        np.moveaxis(r.green(Z, matrix=True), -1, 0), dense.green(Z, 1.0), atol=1e-6
    )


def test_uncoupled_orbitals_are_single_solves():
    u = np.zeros((2,) * 4)
    u[0, 0, 0, 0], u[1, 1, 1, 1] = 2, 3
    baths, levels, options = (
        [BAND, ded.FlatBand(0.4)],
        [-0.7, -1.5],
        {"beta": 10, "n_sites": 4, "n_samples": 32},
    )
    both = ded.solve(baths, levels, u, **options)
    for a in range(2):
        single = ded.solve(baths[a], levels[a], u[a, a, a, a], **options)
        np.testing.assert_allclose(both.sigma(Z)[a], single.sigma(Z), atol=1e-12)
        assert both.errors.density[a] == pytest.approx(single.errors.density)


def test_symmetries_are_kept_exactly():
    r = ded.solve(
        [BAND, ded.Semicircle(2), BAND], -3.0, U=2, J=0.3, beta=10, n_sites=2, n_samples=16
    )
    sigma = r.sigma(Z, matrix=True)
    np.testing.assert_allclose(sigma[0, 0], sigma[2, 2], atol=1e-14)
    assert np.abs(sigma[0, 0] - sigma[1, 1]).min() > 1e-3
    assert not sigma[~np.eye(3, dtype=bool)].any()
    assert not r.magnetization.any()


def test_the_constraint_keeps_a_high_spin_ground_state():
    """Each orbital holds one electron and each bath level is far from the Fermi level, so the
    ground state is a triplet with the reference's N."""
    bath = ded.DiscreteBath(np.linspace(2, 3, 30), np.full(30, 0.03))
    options = {"U": 3.0, "J": 0.7, "n_sites": 2, "n_samples": 16, "sigma0": [1.0, 3.0]}
    r = ded.solve([bath, bath], -2.0, constraint=True, **options)
    assert r.acceptance == pytest.approx(1)
    assert r.double_occupancy.max() < 1e-3
    np.testing.assert_allclose(
        r.sigma(Z), ded.solve([bath, bath], -2.0, constraint=False, **options).sigma(Z), rtol=1e-3
    )


def test_an_empty_orbital_leaves_a_metallic_one_alone():
    r = ded.solve([BAND, None], [-1, 3], U=2, n_sites=4, n_samples=64)
    alone = ded.solve(BAND, -1, U=2, n_sites=4, n_samples=64)
    assert r.constraint == 1
    assert r.spectral_function(0.0)[0] == pytest.approx(alone.spectral_function(0.0), rel=0.02)


@pytest.mark.parametrize(("n_orbitals", "n_sites"), [(4, 9), (9, None)])
def test_too_many_sites_are_refused_and_the_advice_is_true(n_orbitals, n_sites):
    def solve(n_sites):
        return ded.solve([BAND] * n_orbitals, 9.0, U=2, beta=20, n_sites=n_sites, n_samples=1)

    with pytest.raises(MemoryError, match=r"limit of 32 sites.*GB") as refusal:
        solve(n_sites)
    advice = re.search(r"n_sites=(\d+) would fit", str(refusal.value))
    assert (advice is None) == (n_orbitals > 8)
    if advice:
        assert solve(int(advice[1])).density.max() < 0.1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"eps_d": [0, 0, 0]}, "eps_d has the shape"),
        ({"eps_d": [[0, 1], [0, 0]]}, "not symmetric"),
        ({"eps_d": [[0, 0.2j], [0.2j, 0]]}, "not Hermitian, by 0.4"),
        ({"U": np.ones((3, 3))}, "U has the shape"),
        ({"U": np.arange(16.0).reshape(2, 2, 2, 2)}, "not Hermitian"),
        ({"eps_d": {"up": 0, "down": 0}, "spin_orbitals": True}, "neither as a dict"),
        ({"U": kanamori(2, 1, 0), "J": 0.1}, "J goes with a number"),
    ],
)
def test_bad_orbital_input(change, message):
    with pytest.raises(ValueError, match=message):
        ded.solve([BAND, BAND], **({"eps_d": 0.0, "U": 1.0} | change))
