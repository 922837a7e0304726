"""The search for the sizes of the careful models."""

import re
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from references import cthyb_case, matrix_case, nrg_case

import triqs_ded as ded
from mpi_helpers import run_on_ranks
from triqs_ded._ensemble import team, tolerances
from triqs_ded._ensemble.engine import Engine
from triqs_ded._run import checkpoint, search
from triqs_ded._run.search import sizes_of

pytestmark = pytest.mark.filterwarnings("error::triqs_ded.AccuracyWarning")
METAL = {"eps_d": -0.7, "U": 2.0, "beta": 50.0}
PAIR = {"eps_d": [-1.6, -1.4], "U": 2.0, "J": 0.3, "beta": 20.0, "n_sites": 4}
Z = 1j * np.pi / 50 * np.array([1, 5, 31])


def solve_metal(**changes):
    return ded.solve(ded.Semicircle(), **{"n_threads": 1} | METAL | changes)


@pytest.fixture(scope="module")
def metal():
    return solve_metal()


@pytest.fixture
def solved(monkeypatch):
    """The sizes and the index of each model that is solved."""
    found, solve = [], Engine.solve

    def counting(self, start, stop, *args, **keywords):
        plan = self._plan
        found.extend((plan.n_sites, plan.twists, plan.cut, k) for k in range(start, stop))
        return solve(self, start, stop, *args, **keywords)

    monkeypatch.setattr(Engine, "solve", counting)
    return found


@pytest.mark.parametrize(
    ("case", "tolerance"),
    [
        (lambda: nrg_case("flat_U3_e-1.5_G0.3_b20"), 2e-3),
        (lambda: nrg_case("semi_U2_e-1_T0"), 5e-3),
        (lambda: nrg_case("flat_U3_e-2.5_G0.3_T0"), 1e-2),
        (lambda: cthyb_case("kanamori2"), 2e-2),
    ],
)
def test_other_solvers_lie_within_the_tolerance(case, tolerance):
    case = case()
    assert case.green_deviation(case.solve(tolerance=tolerance, n_threads=1)).max() < tolerance


@pytest.mark.parametrize("beta", [5, 20, 100])
def test_the_default_is_as_good_as_nrg(beta):
    case = nrg_case(f"flat_U3_e-1.5_G0.3_b{beta}")
    own_error = 1.5e-3 * np.abs(case.green[None]).max()
    assert case.green_deviation(case.solve(n_threads=1)).max() < own_error


def test_a_matrix_bath_lies_within_its_error():
    inputs, wn, green = matrix_case()
    result, own_error = ded.solve(**inputs, n_threads=1), 4e-4
    deviation = np.abs(np.moveaxis(result.green(1j * wn, matrix=True), -1, 0) - green).max()
    assert deviation < 2 * result.green(1j * wn, matrix=True, error="total").max() + own_error
    assert deviation < 2e-3


@pytest.mark.parametrize("seed", range(6))
def test_narrow_bands_agree_with_their_gauss_quadrature(seed):
    random = np.random.default_rng(seed)
    centres, weights = random.uniform(0.6, 1.2, 2) * [-1, 1], random.uniform(0.05, 0.4, 2)
    inputs = {"eps_d": random.uniform(-2, 0), "U": random.uniform(1, 3), "beta": 40.0}
    angles, half_width = np.pi * np.arange(1, 4) / 4, 0.1
    levels = np.add.outer(centres, half_width * np.cos(angles)).ravel()
    couplings = np.sqrt(np.outer(weights, np.sin(angles) ** 2 / 2)).ravel()
    w = np.linspace(-1.5, 1.5, 6001)
    shapes = np.sqrt(np.clip(1 - ((w[:, None] - centres) / half_width) ** 2, 0, None))
    bands = ded.RealAxisBath(w, -2 / half_width * shapes @ weights)
    found, z = ded.solve(bands, **inputs), 1j * np.pi / 40 * np.array([1, 3, 21])
    exact = ded.solve(ded.DiscreteBath(levels, couplings), **inputs).green(z)
    # The table of the bands has their weight to about this share.
    allowed = 3 * found.green(z, error="total").max() + 1e-3 * np.abs(exact).max()
    assert np.abs(found.green(z) - exact).max() < allowed


def test_the_reported_error_covers_the_true_one_and_is_of_its_order():
    """It is generous where the errors of the sites and of the twists cancel."""
    random, ratios = np.random.default_rng(0), []
    for u, share in random.uniform([1, 0.1], [3, 0.5], (5, 2)):
        inputs = {"U": u, "eps_d": -share * u, "tolerance": 3e-3}
        found, sharp = solve_metal(**inputs), solve_metal(**inputs | {"tolerance": 2e-4})
        true = np.abs(found.green(Z) - sharp.green(Z)).max()
        ratios.append(found.green(Z, error="total").max() / true)
    assert min(ratios) > 0.5
    assert np.median(ratios) < 4


def test_the_thermal_window_keeps_up_with_the_sites(monkeypatch):
    """Each site multiplies the states beyond it, and no check would see their loss."""
    inputs = ded.Semicircle(), -0.4, 1.7
    found = ded.solve(*inputs, beta=6, n_sites=6, tolerance=1).green(1j * np.pi / 6)
    monkeypatch.setattr(tolerances, "_FULL_WINDOW", 18)
    wide = ded.solve(*inputs, beta=6, n_sites=6, tolerance=1).green(1j * np.pi / 6)
    assert 0 < abs(found - wide) < 1e-5


@pytest.mark.parametrize(("beta", "eps_d"), [(1000, -4.6), (300, -4.4)])
def test_a_cold_triplet_keeps_its_member_without_a_moment(beta, eps_d):
    """Its determinants lie J above the others, and above states of another charge."""
    w = np.linspace(-1, 1, 401)
    bands = ded.RealAxisBath(w, -0.1 * np.sqrt(np.clip(1 - ((abs(w) - 0.3) / 0.2) ** 2, 0, None)))
    result = ded.solve([bands] * 2, eps_d, 8, J=1.2, beta=beta, n_sites=5)
    across = np.kron([[0, 0.5], [0.5, 0]], np.eye(2))
    assert result.susceptibility(0, across) == pytest.approx(result.susceptibility(0), rel=0.02)


def test_states_that_are_too_many_to_find_count_as_an_error():
    """Two hot copies of one orbital lose the rare states of another charge."""
    bath, inputs = ded.Semicircle(1, 0.2), {"eps_d": 1.3, "beta": 2}
    interaction = np.full((2, 2), 1e-5) + 1.5 * np.eye(2)
    interaction = np.einsum("ab,ac,bd->abcd", interaction, np.eye(2), np.eye(2))
    with pytest.warns(ded.AccuracyWarning, match="so many thermal states"):
        copies = ded.solve([bath] * 2, U=interaction, n_sites=5, tolerance=1, **inputs)
    alone, z = ded.solve(bath, U=1.5, **inputs), 0.5j * np.pi
    assert abs(copies.green(z)[0] - alone.green(z)) < 3 * copies.green(z, error="total")[0]


def test_given_sites_report_the_error_that_a_search_finds_for_them():
    inputs = {"bath": ded.Semicircle(1, 0.25), "eps_d": -5.4, "U": 4.5, "beta": 200}
    given, sharp = ded.solve(**inputs, n_sites=4, tolerance=3e-3), ded.solve(**inputs)
    assert abs(given.density - sharp.density) < 2.5 * given.total_errors.density


def test_a_looser_tolerance_stops_earlier(metal):
    loose = solve_metal(tolerance=0.05)
    assert loose.n_sites < metal.n_sites
    assert np.abs(loose.green(Z) - metal.green(Z)).max() < 0.05


def test_the_search_starts_small_and_solves_no_model_twice(solved):
    result = solve_metal()
    assert len(solved) == len(set(solved))
    assert {n_sites for n_sites, *_ in solved} == set(range(2, result.n_sites + 1))
    assert all(twists for _, twists, *_ in solved)


def test_the_sizes_of_a_loop_stay_while_they_suffice(metal, solved):
    last = sizes_of(metal._run)
    again = solve_metal(_last_sizes=last)
    np.testing.assert_array_equal(again.sigma(Z), metal.sigma(Z))
    assert {n_sites for n_sites, *_ in solved} == {metal.n_sites - k for k in range(3)}
    assert sizes_of(solve_metal(tolerance=0.1, _last_sizes=last)._run) == last
    small = {orbitals: sizes._replace(n_sites=4) for orbitals, sizes in last.items()}
    assert solve_metal(_last_sizes=small).n_sites > 4


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"n_sites": 4}, "not met at any size .* n_sites=4, .* larger n_sites"),
        ({"max_time": 1e-9}, "not met within max_time"),
        ({"n_sites": 1}, "cannot be checked"),
    ],
)
def test_an_unmet_tolerance_is_reported(changes, message):
    with pytest.warns(ded.AccuracyWarning, match=message):
        solve_metal(tolerance=1e-4, **changes)


def test_a_tolerance_out_of_reach_stays_within_the_budget(monkeypatch):
    monkeypatch.setattr(search, "_OF_THE_BUDGET", 0.01)
    with pytest.warns(ded.AccuracyWarning, match="1e-12 is not met"):
        result = solve_metal(tolerance=1e-12)
    design = result._run.parts[0].design
    assert result.n_sites > 5
    assert design.n_samples * design.seconds < 1


def test_the_search_ends_where_no_size_lowers_the_error():
    with pytest.warns(ded.AccuracyWarning, match="1e-05 is not met"):
        result = solve_metal(eps_d={"up": -0.9, "down": -0.5}, beta=10, tolerance=1e-5)
    assert result.n_sites < 9


def test_a_size_beyond_the_memory_leaves_the_last_result(monkeypatch):
    monkeypatch.setattr(search, "available_memory", lambda _: 6.5e7)
    with pytest.warns(ded.AccuracyWarning, match="allowed and affordable"):
        assert solve_metal(tolerance=1e-4).n_sites == 5


@pytest.mark.parametrize("beta", [20.0, np.inf])
def test_no_time_at_all_gives_the_smallest_models_and_says_so(beta, solved):
    with pytest.warns(ded.AccuracyWarning, match="within max_time.* unknown"):
        result = ded.solve([ded.Semicircle()] * 3, -3.0, 2.0, J=0.3, beta=beta, max_time=1e-9)
    assert len(solved) == 3
    assert np.isfinite(result.density).all()
    assert np.isnan(result.total_errors.density).all()


def test_a_deadline_breaks_off_the_models_in_hand(monkeypatch):
    def late_from_five_sites(self, *args, **keywords):
        if self._plan.n_sites == 5:
            monkeypatch.setattr(team, "time", SimpleNamespace(monotonic=lambda: np.inf))
        return solve(self, *args, **keywords)

    solve, expected = Engine.solve, solve_metal(n_sites=4, tolerance=1).sigma(Z)
    monkeypatch.setattr(Engine, "solve", late_from_five_sites)
    with pytest.warns(ded.AccuracyWarning, match="within max_time") as caught:
        result = solve_metal(max_time=1e6)
    assert re.search(r"n_sites=4, .* up to about", str(caught[0].message))
    np.testing.assert_array_equal(result.sigma(Z), expected)


def test_a_few_bath_levels_are_solved_exactly():
    bath = ded.DiscreteBath(np.linspace(-1, 1, 5), np.full(5, 0.3))
    assert ded.solve(bath, -1.0, 2.0, tolerance=0.1).sampling == "exact"


def test_the_search_resumes_from_its_checkpoints(metal, tmp_path, monkeypatch):
    copies, save = [], checkpoint.save_or_rescue

    def keeping(run, path):
        save(run, path=path)
        copies.append(shutil.copy(path, tmp_path / f"{len(copies)}.h5"))

    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "save_or_rescue", keeping)
        solve_metal(checkpoint=tmp_path / "run.h5")
    assert ded.load(copies[0]).n_sites < metal.n_sites
    for path in (copies[0], copies[-1]):
        np.testing.assert_allclose(solve_metal(checkpoint=path).sigma(Z), metal.sigma(Z), atol=1e-9)


def test_threads_and_ranks_give_the_same_bits(tmp_path):
    """With selected determinants, which magnify a difference in the last bit."""
    z, baths = [0.5j, 3j], [ded.Semicircle()] * 2
    one, two = (ded.solve(baths, **PAIR, n_threads=n).sigma(z) for n in (1, 2))
    np.testing.assert_array_equal(one, two)
    code = f"""
import numpy as np, triqs_ded as ded
from mpi4py.MPI import COMM_WORLD as comm
np.save(f"{{comm.rank}}.npy", ded.solve([ded.Semicircle()] * 2, **{PAIR}, comm=comm).sigma({z}))
"""
    run_on_ranks(2, ["-c", code], tmp_path)
    for rank in range(2):
        np.testing.assert_array_equal(np.load(tmp_path / f"{rank}.npy"), one)
