"""A sample must not freeze a charge doublet or an orbital moment, and a solve says if one does."""

import numpy as np
import pytest
from random_problems import solve
from references import nrg_case
from scipy.integrate import trapezoid

import triqs_ded as ded

FLAT = ded.FlatBand(0.3, 100)
pytestmark = pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")


def assert_near_nrg(result, case, bias):
    """Within the noise, and the share `bias` of G that so few sites leave."""
    z, exact = 1j * case.wn, case.green[None]
    noise = result.green(z, error="statistical") / np.abs(exact)
    assert noise.max() < 0.03
    assert np.all(np.abs(result.green(z) / exact - 1) < bias + 4 * noise)


@pytest.mark.parametrize(("name", "n_samples"), [("b100", 64), ("T0", 256)])
def test_attraction_against_nrg_for_repulsion(name, n_samples):
    """At half filling, U → −U leaves G unchanged and turns ⟨n↑ n↓⟩ into ½ − ⟨n↑ n↓⟩."""
    case = nrg_case(f"flat_U3_e-1.5_G0.3_{name}")
    r = ded.solve(FLAT, 1.5, -3, beta=case.inputs["beta"], n_sites=6, n_samples=n_samples)
    assert_near_nrg(r, case, bias=0.02)
    assert 0.5 - r.double_occupancy == pytest.approx(
        case.nrg["double_occ"], abs=1e-3 + 4 * r.errors.double_occupancy
    )
    assert r.sigma_moments() == pytest.approx([-1.5, 9 / 4], rel=0.01)
    if name == "T0":
        tolerance = 4 * r.total_errors.quasiparticle_weight
        assert r.quasiparticle_weight == pytest.approx(case.nrg["Z"], abs=min(tolerance, 0.02))


@pytest.mark.parametrize("u", [3, -3])
def test_an_orbital_in_place_of_the_spin_against_nrg(u):
    """With U between equal spins alone, each spin is an Anderson model of the two orbitals."""
    tensor = np.zeros((4,) * 4)
    for a, b in ((0, 1), (1, 0), (2, 3), (3, 2)):
        tensor[a, b, a, b] = u
    r = ded.solve([FLAT, FLAT], -u / 2, tensor, beta=100, n_sites=4, n_samples=24)
    assert_near_nrg(r, nrg_case("flat_U3_e-1.5_G0.3_b100"), bias=0.03)
    np.testing.assert_allclose(r.sigma_moments()[:, 1], 9 / 4, rtol=0.02)


@pytest.mark.parametrize(("level_change", "bath_change"), [(0, 0), (1e-6, 0), (0, 1e-6)])
def test_an_orbital_moment_leaves_the_gap_empty(level_change, bath_change):
    w = np.linspace(-3, 3, 121)
    bands = -0.02 * np.sqrt(np.clip(1 - (np.abs(w) - 2) ** 2, 0, None))
    baths = [ded.RealAxisBath(w, bands), ded.RealAxisBath(w, bands - bath_change * (bands < 0))]
    r = ded.solve(baths, [-1.5, -1.5 + level_change], 4, J=0.4, n_sites=4, n_samples=16)
    gap = np.linspace(-1.1, 0.9, 401)
    assert trapezoid(r.spectral_function(gap), gap).max() < 0.01
    np.testing.assert_allclose(r.density, 0.5, atol=0.01)


@pytest.mark.parametrize(
    ("inputs", "frozen"),
    [
        ({"eps_d": -0.1, "U": 3, "sampling": "independent", "n_sites": 2}, True),
        ({"eps_d": 1.4, "U": -3, "sampling": "independent", "n_sites": 2}, True),
        ({"eps_d": -0.1, "U": 3, "n_sites": 4}, False),
        ({"eps_d": 1.5, "U": -3, "n_sites": 4}, False),
        ({"eps_d": 1.4, "U": -3, "n_sites": 4, "beta": 20}, False),
    ],
)
def test_a_tail_that_misses_its_sum_rule_warns(inputs, frozen):
    r, warned = solve({"bath": FLAT, "n_samples": 400 if frozen else 64} | inputs)
    n = r.occupations()
    lost = 1 - r.sigma_moments()[1] / (9 * n * (1 - n))
    assert lost > 0.15 if frozen else -1e-4 < lost < 0.05
    assert warned == frozen


def test_the_sum_rule_warning_gives_the_loss_and_its_cause():
    with pytest.warns(ded.AccuracyWarning, match="sum rule.*freeze a moment") as caught:
        r = ded.solve(FLAT, -0.1, 3, sampling="independent", n_sites=2, n_samples=400)
    n = r.occupations()
    lost = 1 - r.sigma_moments()[1] / (9 * n * (1 - n))
    assert any(f"by {lost:.0%}" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "inputs",
    [
        {"bath": FLAT, "eps_d": -0.2, "U": 0},
        {"bath": FLAT, "eps_d": 8, "U": 3, "sampling": "independent"},
        {"bath": [FLAT, FLAT], "eps_d": -1.5, "U": 4, "J": 0.4, "beta": 20},
        {"bath": None, "eps_d": 1.5, "U": -3},
    ],
    ids=["free", "empty", "orbital moment", "atom"],
)
def test_no_sum_rule_warning_where_nothing_is_frozen(inputs):
    _, warned = solve(inputs | {"n_sites": 3, "n_samples": 32})
    assert not warned


def test_a_distant_level_does_not_erase_a_crystal_field():
    w = np.linspace(-3.5, 3.5, 141)
    gapped = ded.RealAxisBath(w, -0.002 * np.sqrt(np.maximum(1 - (np.abs(w) - 2.2) ** 2, 0)))
    r = ded.solve([gapped, gapped, None], [-1.5, -1.499, 100], 4, n_sites=3, n_samples=16)
    np.testing.assert_allclose(r.density[:2], [1, 0], atol=0.02)
