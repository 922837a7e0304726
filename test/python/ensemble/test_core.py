"""The compiled core against dense diagonalization, on random models."""

import numpy as np
import pytest
from dense_reference import DenseModel

from triqs_ded import _core

Z = np.array([1e-3j, 0.05j, 1j, 1 + 0.2j, -1.5 + 0.2j, 30j])


def parameters(beta, **changes):
    defaults = {
        "beta": beta,
        "energy_window": 1e-9 if np.isinf(beta) else 28 / beta,
        "state_tolerance": 1e-12,
        "probes": [(z, 1e-9) for z in Z],
        "max_poles": 4000,
        "merge_scale": 1e-2,
        "merge_step": 2e-3,
        "keep_green": True,
        "singlet_only": bool(np.isinf(beta)),
    }
    return _core.Parameters(**(defaults | changes))


def random_interaction(rng, n, kind):
    if kind == "general":
        u = 0.3 * rng.normal(size=(3, n, n, n, n))
        return u + u.transpose(0, 3, 4, 1, 2)
    strength, hund = rng.uniform(-1, 4), rng.uniform(0, 0.7)
    u = np.zeros((n,) * 4)
    for a, b in np.ndindex(n, n):
        u[a, b, b, a] = u[a, a, b, b] = hund
        u[a, b, a, b] = strength if a == b else strength - 2 * hund
    return np.array([u, u, u])


def random_model(seed, n_orbitals, n_sites, kind):
    """kind: equal, field, wide (levels from 1e-4 to 100), twins (equal orbitals) or general."""
    rng = np.random.default_rng(seed)
    links = [(k % n_orbitals, k) for k in range(n_orbitals, n_sites)]
    if kind == "general":
        links += [(a, b) for b in range(n_orbitals) for a in range(b)]
    levels, hopping = rng.normal(size=(2, n_sites)), rng.uniform(0.2, 0.8, (2, n_sites, n_sites))
    if kind == "wide":
        levels[:, 1:] = np.sign(levels[:, 1:]) * np.geomspace(1e-4, 100, n_sites - 1)
        hopping *= np.sqrt(np.abs(levels))[:, None, :]
    if kind == "twins":
        levels, hopping = levels[:, np.arange(n_sites) // n_orbitals], 0 * hopping + 0.4
    levels[:, :n_orbitals] -= n_orbitals
    one_body = np.array([np.diag(row) for row in levels])
    for i, j in links:
        one_body[:, i, j] = one_body[:, j, i] = hopping[:, i, j]
    equal_spins = kind not in ("field", "general")
    if equal_spins:
        one_body[1] = one_body[0]
    interaction = random_interaction(rng, n_orbitals, kind)
    return _core.HilbertSpace(n_sites, links, interaction, equal_spins), one_body, interaction


def solve_one(space, one_body, beta, guess=(1, 1), wanted=(0, 99), **changes):
    return space.solve(one_body[None], [guess], [wanted], parameters(beta, **changes), 1)


def evaluate(poles):
    _, energies, amplitudes = poles
    return np.einsum("zk,ka,kb->zab", 1 / (Z[:, None] - energies), amplitudes, amplitudes)


MODELS = [
    (1, 1, "equal"),
    (1, 3, "field"),
    (1, 5, "equal"),
    (1, 6, "equal"),
    (1, 6, "wide"),
    (1, 6, "field"),
    (2, 6, "equal"),
    (2, 6, "twins"),
    (2, 5, "general"),
    (3, 6, "twins"),
    (3, 3, "equal"),
    (3, 5, "general"),
]


@pytest.mark.parametrize("shape", MODELS, ids=str)
@pytest.mark.parametrize("seed", range(2))
def test_every_sector_and_every_temperature(seed, shape):
    space, one_body, interaction = random_model(seed, *shape)
    dense = DenseModel(one_body, interaction)
    for particles, (_, energies, _) in dense.sectors.items():
        found = [
            space.sector_energies(one_body[None], particles, p, 1.0)
            for p in range(space.n_parities)
        ]
        expected = energies[energies < energies[0] + 0.99]
        np.testing.assert_allclose(
            np.sort(np.concatenate(found))[: len(expected)], expected, rtol=0, atol=1e-9
        )
    for beta in (np.inf, 40.0, 8.0):
        check_solution(solve_one(space, one_body, beta), dense, one_body, beta)


def check_solution(solution, dense, one_body, beta):
    assert solution["ground_energy"][0] == pytest.approx(dense.ground_energy, abs=1e-9)
    pairs = dense.average(dense.number(0, 0) @ dense.number(1, 0), beta)
    assert solution["double_occupancy"][0, 0] == pytest.approx(pairs, abs=1e-7)
    n = dense.n_orbitals
    for channel in solution["channels"]:
        spin, orbitals = channel["spin"], channel["orbitals"]
        block = np.ix_(range(len(Z)), orbitals, orbitals)
        green = dense.green(Z, beta, spin)[block]
        np.testing.assert_allclose(evaluate(channel["green"]), green, rtol=1e-6, atol=1e-6)
        free = np.linalg.inv(Z[:, None, None] * np.eye(dense.n_sites) - one_body[spin])[:, :n, :n][
            block
        ]
        sigma = channel["hartree"][0] + evaluate(channel["self_energy"])
        np.testing.assert_allclose(
            np.linalg.inv(np.linalg.inv(free) - sigma), green, rtol=1e-5, atol=1e-6
        )
        density = dense.average(dense.number(spin, orbitals[0]), beta)
        assert channel["density"][0, 0, 0] == pytest.approx(density, abs=1e-7)


@pytest.mark.parametrize("kind", ["equal", "wide", "field"])
def test_the_sector_search_ends_in_the_ground_state(kind):
    for seed in range(8):
        space, one_body, _ = random_model(seed, 1, 7, kind)
        lowest = {
            key: space.sector_energies(one_body[None], key, 0, 0.0)[0] for key in np.ndindex(8, 8)
        }
        solution = solve_one(space, one_body, np.inf, guess=(seed, 7 - seed))
        assert solution["ground_energy"][0] == pytest.approx(min(lowest.values()), abs=1e-9)


def test_a_model_is_skipped_exactly_when_its_particle_number_is_unwanted():
    for seed in range(10):
        space, one_body, _ = random_model(seed, 1, 6, "equal")
        distribution = solve_one(space, one_body, np.inf)["particle_distribution"][0]
        for n in range(7):
            solution = solve_one(space, one_body, np.inf, guess=(n, n), wanted=(2 * n, 2 * n))
            assert (solution["n_states"][0] > 0) == (distribution[2 * n] > 0)


def test_merged_poles_keep_the_self_energy():
    space, one_body, _ = random_model(0, 1, 5, "equal")
    full = solve_one(space, one_body, 2.0)["channels"][0]["self_energy"]
    merged = solve_one(space, one_body, 2.0, max_poles=0, merge_step=0.02)["channels"][0][
        "self_energy"
    ]
    assert len(merged[1]) < len(full[1]) / 5
    np.testing.assert_allclose(evaluate(merged), evaluate(full), rtol=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"one_body": np.zeros((1, 2, 4, 4))}, "shape"),
        ({"one_body": np.zeros(3)}, "shape"),
        ({"one_body": np.full((1, 2, 3, 3), np.nan)}, "finite"),
        ({"one_body": np.ones((1, 2, 3, 3))}, "off the links"),
        ({"guess": [[9, 0]]}, "guess"),
        ({"guess": [1, 1]}, "shape"),
        ({"wanted_particles": np.zeros((2, 2))}, "shape"),
        ({"n_threads": 0}, "n_threads"),
    ],
)
def test_bad_arrays_are_refused(change, message):
    space, one_body, _ = random_model(0, 1, 3, "equal")
    good = {
        "one_body": one_body[None],
        "guess": [[1, 1]],
        "wanted_particles": [[0, 6]],
        "n_threads": 1,
    }
    with pytest.raises(ValueError, match=message):
        space.solve(parameters=parameters(1.0), **(good | change))


@pytest.mark.parametrize(
    ("n_sites", "links", "interaction"),
    [
        (40, [], np.zeros((3, 1, 1, 1, 1))),
        (-1, [], np.zeros((3, 1, 1, 1, 1))),
        (2, [(0, 2)], np.zeros((3, 1, 1, 1, 1))),
        (2, [(0, 1), (0, 1)], np.zeros((3, 1, 1, 1, 1))),
        (2, [], np.zeros((3, 0, 0, 0, 0))),
        (2, [], np.zeros((3, 2, 2, 2))),
        (2, [], np.arange(48.0).reshape(3, 2, 2, 2, 2)),
    ],
)
def test_bad_structures_are_refused(n_sites, links, interaction):
    with pytest.raises(ValueError, match="must"):
        _core.HilbertSpace(n_sites, links, interaction, False)
