"""The core with all states of a basis, against dense diagonalization."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from core_support import (
    Model,
    assert_agree,
    cyclic,
    dense,
    evaluate,
    exact,
    joined,
    kramers_model,
    mixed_model,
    parameters,
    slater_model,
    solve,
    solved,
    spin_model,
    star,
    with_phases,
)

from mode_reference import kanamori, with_spin
from triqs_ded import _core

COLD = np.inf


def kanamori_model(n, levels, coupling, u, j=0.0, symmetries=()):
    up = star(levels, coupling, n)
    return Model(joined(up, up, n), with_spin(kanamori(n, u, j)), *symmetries)


@pytest.mark.parametrize(
    "shape",
    [
        (1, 1, "equal"),
        (1, 3, "field"),
        (1, 5, "equal"),
        (1, 5, "wide"),
        (1, 5, "field"),
        (2, 5, "equal"),
        (2, 4, "twins"),
        (2, 4, "general"),
        (3, 3, "equal"),
        (3, 4, "general"),
    ],
    ids=str,
)
@pytest.mark.parametrize("seed", range(2))
def test_both_bases_at_every_temperature(seed, shape):
    model = spin_model(seed, *shape)
    for beta, product in itertools.product((COLD, 40.0, 12.0), (True, False)):
        assert_agree(solved(model, beta, product=product), exact(model, beta))


GENERAL = {
    "one mode": mixed_model(0, 1, 1, False),
    "one flavor, complex": mixed_model(0, 1, 5, True),
    "three flavors": mixed_model(1, 3, 8, False),
    "three flavors, complex": mixed_model(2, 3, 8, True),
    "five flavors, complex": mixed_model(3, 5, 7, True),
    "mixed spins": mixed_model(4, 4, 8, False),
    "conserved spins, complex": spin_model(0, 2, 4, "general", complex_=True),
    "equal orbitals, complex": with_phases(spin_model(1, 2, 4, "twins")),
    "Kramers pair": kramers_model(4, 2, 4, -5.7),
    "excited Kramers pairs": kramers_model(0, 2, 4, -1.0),
    "cubic d shell": slater_model([3, 5, 3], [-9, -9, -8, -9, -8], cubic=True),
    "spherical d shell": slater_model([3, 5, 3], [-4] * 5),
    "d shell with spin-orbit coupling": slater_model([3, 5, 3], [-6] * 5, spin_orbit=0.3),
    "spherical p shell with a bath": slater_model([3, 4], [-4] * 3, [0.2, -0.3]),
    "cubic p shell with a bath": slater_model([3, 4], [-4] * 3, [0.2, -0.3], cubic=True),
}


@pytest.mark.parametrize("name", GENERAL)
@pytest.mark.parametrize("beta", [COLD, 30.0])
def test_all_determinants_of_any_model(name, beta):
    assert_agree(solved(GENERAL[name], beta), exact(GENERAL[name], beta))


@pytest.mark.parametrize(
    ("model", "n_states"),
    [
        (slater_model([3, 5, 3], [-4] * 5), 21),
        (slater_model([3, 5, 3], [-4] * 5, cubic=True), 21),
        (slater_model([3, 5, 3], [-4] * 5, spin_orbit=0.05), 5),
    ],
    ids=["spherical", "cubic", "spin-orbit"],
)
def test_two_d_electrons_follow_hunds_rules(model, n_states):
    assert solve(model, COLD)["n_states"][0] == n_states


EXTREMES = {
    "empty": kanamori_model(2, [5, 5, 3, 3], 0.3, 2.0, 0.3),
    "full": kanamori_model(2, [-15, -15, -3, -3], 0.3, 2.0, 0.3),
    "no interaction": kanamori_model(2, [0, 0, 0, 0], 0.3, 0.0),
    "nothing": kanamori_model(1, [0, 0, 0], 0.0, 0.0),
    "no coupling": kanamori_model(2, [-2, -2, 0, 0.5], 0.0, 3.0, 0.3),
    "faint coupling": kanamori_model(2, [-2, -2, 0.1, -0.1], 1e-6, 3.0, 0.3),
    "no bath": kanamori_model(3, [-4, -4, -4], 0.0, 3.0, 0.5, cyclic(3)),
    "attraction": kanamori_model(2, [2.4, 2.5, 0.1, -0.3], 0.2, -2.0, 0.1),
    "low spin": kanamori_model(2, [-4, -2.3, 0.4, -0.6], 0.2, 3.0, 0.5),
    "high spin": kanamori_model(2, [-4, -2.6, 0.4, -0.6], 0.2, 3.0, 0.5),
}


@pytest.mark.parametrize("name", EXTREMES)
@pytest.mark.parametrize("beta", [COLD, 30.0])
def test_extreme_models(name, beta):
    for product in (True, False):
        assert_agree(solved(EXTREMES[name], beta, product=product), exact(EXTREMES[name], beta))
    assert_agree(solved(EXTREMES[name], beta, cut=1e-4), exact(EXTREMES[name], beta), 2e-3)


@pytest.mark.parametrize("model", [spin_model(0, 2, 3, "equal"), mixed_model(0, 3, 5, True)])
def test_a_high_temperature_takes_every_state(model):
    assert solve(model, 0.01)["n_states"][0] == 2 ** len(model.one_body)
    assert_agree(solved(model, 0.01), exact(model, 0.01))


@pytest.mark.parametrize("unit", [1e-15, 1e15])
def test_the_unit_of_energy_does_not_matter(unit):
    real, complex_ = spin_model(0, 1, 5, "equal"), GENERAL["three flavors, complex"]
    assert_agree(solved(real, COLD, unit, product=True), exact(real, COLD))
    for model in (real, complex_):
        assert_agree(solved(model, COLD, unit), exact(model, COLD))
        assert_agree(solved(model, COLD, unit, cut=1e-4), exact(model, COLD), 1e-3)


@pytest.mark.parametrize(
    ("shape", "beta"),
    [
        ((1, 7, "field"), 60.0),
        ((3, 6, "twins"), 60.0),
        ((2, 7, "general"), COLD),
        ((3, 9, "twins"), COLD),
    ],
    ids=str,
)
def test_the_two_bases_agree_on_larger_models(shape, beta):
    model = spin_model(0, *shape)
    assert_agree(solved(model, beta), solved(model, beta, product=True))


def test_the_two_bases_agree_on_twelve_sites():
    """Far from half filling, where the sectors are small."""
    model = spin_model(0, 2, 12, "equal")
    model = replace(model, one_body=model.one_body + 1.5 * np.diag(np.arange(24) >= 4))
    determinants, product = (solved(model, COLD, product=p, guess=[1] * 4) for p in (False, True))
    assert_agree(determinants, product)


@pytest.mark.parametrize("shape", [(1, 5, "equal"), (2, 4, "twins"), (3, 6, "twins")], ids=str)
@pytest.mark.parametrize("product", [True, False])
def test_symmetries_change_no_result(shape, product):
    model = spin_model(1, *shape)
    plain = model.without_symmetries()
    for beta in (COLD, 20.0):
        assert_agree(solved(model, beta, product=product), solved(plain, beta, product=product))
    with_them, without = (solve(each, 20.0, product) for each in (model, plain))
    assert with_them["n_states"] == without["n_states"]
    assert with_them["n_used"] < without["n_used"]


@pytest.mark.parametrize("shape", [(1, 4, "field"), (2, 4, "twins"), (3, 4, "general")], ids=str)
@pytest.mark.parametrize("product", [True, False])
def test_the_window_holds_every_state_of_every_sector(shape, product):
    model = spin_model(0, *shape)
    above = dense(model).energies - dense(model).energies[0]
    for window in (0.7, 2.1):
        found = solve(model, 5.0, product, energy_window=window, exhaustive=True)
        assert found["n_states"][0] == np.sum(above < window)


@pytest.mark.parametrize("kind", ["equal", "wide", "field"])
def test_the_sector_search_ends_in_the_ground_state(kind):
    for seed in range(6):
        model = spin_model(seed, 1, 5, kind)
        for product in (True, False):
            found = solve(model, COLD, product, guess=(seed, 5 - seed))["ground_energy"][0]
            assert found == pytest.approx(dense(model).energies[0], abs=1e-9)


@pytest.mark.parametrize("product", [True, False])
def test_a_model_is_skipped_exactly_when_its_particle_number_is_unwanted(product):
    for seed in range(8):
        model = spin_model(seed, 1, 6 if product else 4, "equal")
        whole = solved(model, COLD, product=product)
        for n in range(len(model.one_body) // 2 + 1):
            options = {"product": product, "guess": (n, n), "wanted": (2 * n, 2 * n)}
            if whole["particle_distribution"][2 * n] > 0:
                assert_agree(solved(model, COLD, singlet_only=True, **options), whole)
            else:
                assert solve(model, COLD, singlet_only=True, **options)["n_states"][0] == 0


@pytest.mark.parametrize("model", [spin_model(0, 1, 5, "equal"), mixed_model(0, 2, 8, True)])
def test_merged_poles_keep_the_self_energy(model):
    full, merged = (
        solve(model, 2.0, **changes)["self_energy"]
        for changes in ({"merge_step": 2e-3}, {"max_poles": 0, "merge_step": 0.02})
    )
    assert len(merged[0][1]) < len(full[0][1]) / 5
    np.testing.assert_allclose(evaluate(model, merged), evaluate(model, full), 1e-3, 1e-4)


@pytest.mark.parametrize(
    ("product", "complex_", "changes"),
    [(True, False, {}), (False, True, {}), (False, True, {"cut": 1e-3, "drawn_states": 2})],
)
def test_threads_change_no_bit(product, complex_, changes):
    models = [spin_model(seed, 2, 3, "general", complex_) for seed in range(5)]
    one, many = (
        models[0]
        .basis(product)
        .solve(
            [model.one_body for model in models],
            [[1, 1]] * 5,
            [[0, 6]] * 5,
            np.arange(5) / 5,
            parameters(4.0, **changes),
            n_threads,
        )
        for n_threads in (1, 3)
    )
    assert one["n_states"].all()
    np.testing.assert_equal(many, one)


SMALL = spin_model(0, 1, 3, "equal")


def with_element(i, j, value, mirrored=True):
    h = SMALL.one_body.astype(complex)
    h[i, j] = value
    if mirrored:
        h[j, i] = np.conj(value)
    return h[None]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"one_body": np.zeros((1, 4, 4))}, "shape"),
        ({"one_body": np.zeros(3)}, "shape"),
        ({"one_body": with_element(0, 0, np.nan)}, "finite"),
        ({"one_body": with_element(0, 2, np.inf)}, "finite"),
        ({"one_body": with_element(0, 2, 7, mirrored=False)}, "Hermitian"),
        ({"one_body": with_element(0, 2, 1j)}, "real"),
        ({"one_body": with_element(0, 1, 1)}, "clusters"),
        ({"guess": [[4, 0]]}, "guess"),
        ({"guess": [[0, -1]]}, "guess"),
        ({"guess": [1, 1]}, "shape"),
        ({"wanted_particles": np.zeros((2, 2))}, "shape"),
        ({"chance": [1.0]}, "chance"),
        ({"chance": [np.nan]}, "chance"),
        ({"chance": []}, "shape"),
        ({"n_threads": 0}, "n_threads"),
    ],
)
@pytest.mark.parametrize("product", [True, False])
def test_bad_arrays_are_refused(product, change, message):
    good = {
        "one_body": SMALL.one_body[None],
        "guess": [[1, 1]],
        "wanted_particles": [[0, 6]],
        "chance": [0.5],
        "n_threads": 1,
    }
    with pytest.raises(ValueError, match=message):
        SMALL.basis(product).solve(parameters=parameters(1.0), **(good | change))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cluster": []}, "no fewer"),
        ({"cluster": [0, 1] * 33}, "at most 64"),
        ({"cluster": [-1, 0]}, "from 0"),
        ({"cluster": [0, 1, 2]}, "hold a flavor"),
        ({"interaction": np.zeros((2, 2, 2))}, "shape"),
        ({"interaction": np.zeros((0,) * 4)}, "flavors"),
        ({"interaction": np.zeros((17,) * 4)}, "flavors"),
        ({"interaction": np.ones((2,) * 4)}, "antisymmetric"),
        ({"interaction": np.nan * SMALL.interaction}, "finite"),
        ({"interaction": 1j * SMALL.interaction, "complex": True}, "Hermitian"),
        ({"equal_channels": [[[0]]]}, "each flavor once"),
        ({"equal_channels": [[[0], [2]]]}, "each flavor once"),
        ({"equal_channels": [[]]}, "empty"),
        ({"equal_channels": [[[0], [0, 1]]]}, "equal sizes"),
        ({"equal_channels": [[[0]], [[1]]]}, "keep equal channels"),
        ({"equal_channels": [[[0, 1]]], "permutations": [[0, 1]]}, "conserved numbers"),
        ({"permutations": []}, "identity"),
        ({"permutations": [[1, 0]]}, "group"),
        ({"permutations": [[0, 1], [1, 0], [1, 0]]}, "group"),
        ({"permutations": [[0, 1], [1, 1]]}, "each flavor once"),
        ({"pairs": [(1, 0)]}, "pair"),
        ({"pairs": [(0, 2)]}, "pair"),
    ],
)
def test_bad_structures_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        _core.DeterminantBasis(SMALL.structure(**change))


@pytest.mark.parametrize(
    ("change", "links", "message"),
    [
        ({"complex": True}, [], "real"),
        ({"cluster": [0, 1, 0]}, [], "both spins"),
        ({"cluster": [0, 1, *[0] * 16, *[1] * 16]}, [], "16 sites"),
        ({"cluster": [0, 1, 1, 0]}, [], "conserve the spins"),
        ({}, [(0, 6)], "link"),
        ({}, [(0, 1)], "link"),
        ({}, [(2, 0)], "link"),
        ({}, [(0, 2)], "off the links"),
    ],
)
def test_the_product_basis_refuses_what_it_cannot_hold(change, links, message):
    arguments = SMALL.one_body[None], [[1, 1]], [[0, 6]], [0.5], parameters(1.0), 1
    with pytest.raises(ValueError, match=message):
        _core.ProductBasis(SMALL.structure(**change), links).solve(*arguments)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"beta": -1.0, "energy_window": 1.0}, "beta"),
        ({"energy_window": 0.0}, "energy_window"),
        ({"state_tolerance": np.nan}, "state_tolerance"),
        ({"lowest": 0.0}, "lowest"),
        ({"band": np.inf}, "band"),
        ({"merge_step": 1e-9}, "merge_step"),
        ({"drawn_states": 0.5}, "drawn_states"),
        ({"cut": 0.2}, "cut"),
        ({"cut": 1e-2, "propagator_cut": 1e-3}, "cut"),
        ({"probes": [(1.0, 1e-3)]}, "probe"),
        ({"probes": [(1j, 0.0)]}, "probe"),
    ],
)
def test_bad_parameters_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        parameters(**({"beta": 1.0} | change))
