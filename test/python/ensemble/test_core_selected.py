"""The core in selected determinants, and with drawn thermal states."""

import numpy as np
import pytest
from core_support import (
    Model,
    Z,
    assert_agree,
    dense,
    exact,
    hermitian,
    joined,
    kramers_model,
    mixed_model,
    observables,
    slater_model,
    solve,
    solved,
    spin_exchange,
    spin_model,
    star,
    with_phases,
)

from mode_reference import kanamori, with_spin

COLD = np.inf


def one_orbital(up, u):
    return Model(joined(up, up, 1), with_spin(kanamori(1, u, 0)), *spin_exchange(1))


@pytest.mark.parametrize(
    "model",
    [
        spin_model(0, 1, 5, "equal"),
        spin_model(0, 2, 5, "general"),
        spin_model(1, 2, 4, "general", complex_=True),
        mixed_model(0, 3, 10, True),
    ],
    ids=["one orbital", "matrix bath", "complex", "spinless complex"],
)
@pytest.mark.parametrize("beta", [COLD, 30.0])
def test_the_error_falls_with_the_cut(model, beta):
    expected = exact(model, beta)
    coarse, middle, fine = (solved(model, beta, cut=cut) for cut in (3e-2, 1e-3, 1e-5))
    errors = [np.abs(x["self_energy"] - expected["self_energy"]).max() for x in (coarse, fine)]
    assert errors[1] < errors[0] / 30
    assert_agree(middle, expected, 1e-2)
    assert_agree(fine, expected, 3e-4)


@pytest.mark.parametrize("seed", range(6))
def test_light_states_may_have_coarse_lists(seed):
    """A sector that looked light early on must get its fine list if it turns out heavy."""
    model, beta = spin_model(seed, 2, 5, "general"), 10.0 * 2**seed
    found, expected = solved(model, beta, cut=1e-4, propagator_cut=8e-4), exact(model, beta)
    assert_agree(found, expected, 8e-3)
    assert found["ground_energy"] == pytest.approx(expected["ground_energy"], abs=1e-4)


@pytest.mark.parametrize("complex_", [False, True])
def test_sixty_four_modes(complex_):
    """The impurity sees three of 31 bath sites, which rotations spread over all of them."""
    rng = np.random.default_rng(0)
    small = star([-1.2, -0.5, 0.1, 0.8], 0.4, 1)
    others = np.resize([-1, 1], 28) * np.linspace(1, 3, 28)
    up = np.diag([0, 0, 0, 0, *others])
    up[:4, :4] = small
    for k in range(4, 32):
        pair = [1 + k % 3, k]
        up[pair] = np.array([[1, 0.02], [-0.02, 1]]) @ up[pair] / np.hypot(1, 0.02)
        up[:, pair] = up[:, pair] @ np.array([[1, -0.02], [0.02, 1]]) / np.hypot(1, 0.02)
    order = [0, *(1 + rng.permutation([*range(1, 31)])), 1]
    model = one_orbital(hermitian(up[np.ix_(order, order)]), 2.5)
    found = solved(with_phases(model) if complex_ else model, COLD, cut=3e-4)
    expected = dict(exact(one_orbital(small, 2.5), COLD))
    expected["ground_energy"] += 2 * others[others < 0].sum()
    expected["particle_distribution"] = np.pad(expected["particle_distribution"], 28)
    assert_agree(found, expected, 3e-3)


def assert_whole(model, cut):
    energies = dense(model).energies
    n_states = np.sum(energies < energies[0] + 1e-9)
    assert n_states > 1
    solution = solve(model, COLD, cut=cut)
    assert solution["n_states"][0] == n_states
    assert_agree(observables(model, solution), exact(model, COLD), 30 * cut)


@pytest.mark.parametrize(
    "model",
    [
        slater_model([3, 5, 3], [-4] * 5),
        slater_model([3, 5, 3], [-4] * 5, spin_orbit=0.3),
        slater_model([3, 4], [-4] * 3, [1.5, 2.0]),
        slater_model([3, 4], [-6.5] * 3, [-1.5, 2.0], cubic=True),
        one_orbital(star([-1.5, -1, -0.6, 0.6, 1], 0.25, 1), 3.0).without_symmetries(),
        one_orbital(star([-1, 0, 0, 0], 0.2, 1), 2.0),
    ],
    ids=["term", "level", "triplet", "quartet", "doublet", "degenerate bath"],
)
@pytest.mark.parametrize("cut", [3e-3, 1e-4])
def test_a_multiplet_stays_whole(model, cut):
    assert_whole(model, cut)


@pytest.mark.parametrize(("seed", "level"), [(1, -1.0), (4, -5.7), (9, -5.7), (12, -5.7)])
@pytest.mark.parametrize("cut", [3e-3, 1e-4])
def test_a_kramers_pair_stays_whole(seed, level, cut):
    assert_whole(kramers_model(seed, 2, 4, level), cut)


def test_a_huge_interaction_does_not_hide_the_singlet():
    model = one_orbital(star([-500, 0.5, -0.3, 1, -0.05], 6.7, 1), 1000.0)
    found, expected = solved(model, COLD, cut=1e-5), exact(model, COLD)
    assert found["particle_distribution"] == pytest.approx(expected["particle_distribution"])
    assert found["ground_energy"] == pytest.approx(expected["ground_energy"], abs=1e-2)


@pytest.mark.parametrize("unit", [1e-15, 1e15])
def test_no_interaction_in_any_unit(unit):
    model = one_orbital(star([0.1, 0.5, -0.3, -1], 0.3, 1), 0.0)
    assert_agree(solved(model, COLD, unit, cut=1e-4), exact(model, COLD), 2e-3)


@pytest.mark.parametrize("beta", [COLD, 40.0])
def test_symmetries_change_no_result(beta):
    model = spin_model(1, 3, 6, "twins")
    expected = solved(model, beta, product=True)
    for each in (model, model.without_symmetries(), with_phases(model)):
        assert_agree(solved(each, beta, cut=1e-4), expected, 3e-3)


@pytest.mark.parametrize("options", [{"product": True}, {"cut": 1e-4}], ids=str)
def test_drawn_states_give_the_thermal_mean(options):
    """Only nearly so, since the core tilts the drawn weights to lower their noise."""
    model, beta = spin_model(0, 1, 4, "equal"), 4.0
    expected = exact(model, beta)
    solutions = [
        solve(model, beta, chance=chance, drawn_states=16, **options)
        for chance in np.arange(0.5, 32) / 32
    ]
    assert all(each["n_used"][0] < each["n_states"][0] / 2 for each in solutions)
    greens = np.array([observables(model, each)["green"] for each in solutions])
    errors = (greens - expected["green"])[:, Z.imag > 0.1]
    assert np.abs(errors.mean(axis=0)).max() < np.abs(errors).max() / 4
    assert np.abs(errors.mean(axis=0)).max() < 3e-3


@pytest.mark.parametrize("seed", range(3))
def test_states_from_a_coarse_search_are_refined_to_the_cut(seed):
    model, beta = spin_model(seed, 2, 5, "general"), 8.0
    expected = exact(model, beta)["green"]

    def error(**cuts):
        found = observables(model, solve(model, beta, **cuts))["green"]
        return np.abs(found - expected)[Z.imag > 0.1].max()

    assert error(cut=1e-4, search_cut=2e-2) < error(cut=2e-2) / 2
