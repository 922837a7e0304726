"""The search for the sizes that meet a tolerance."""

import re
import shutil

import numpy as np
import pytest
from references import cthyb_case, nrg_case

import triqs_ded as ded
from mpi_helpers import run_on_ranks
from triqs_ded._ensemble.engine import Engine
from triqs_ded._planning import forecast, planner
from triqs_ded._planning.pilot import PILOT_SEED
from triqs_ded._results.tolerance import sizes_of
from triqs_ded._run import controls

pytestmark = pytest.mark.filterwarnings("error::triqs_ded.AccuracyWarning")
COLD = {"eps_d": -1.0, "U": 2.0, "tolerance": 2.5e-3}
"""On a semicircle, this takes several attempts."""
Z = 1j * np.array([0.02, 0.3, 2.0])


def solve_cold(**changes):
    return ded.solve(ded.Semicircle(), **{"n_threads": 1} | COLD | changes)


@pytest.fixture(scope="module")
def cold():
    return solve_cold()


@pytest.fixture
def solved(monkeypatch):
    """The plan and the index of each sample that is solved."""
    found, solve = [], Engine.solve

    def counting(self, start, stop, *args):
        found.extend((self._plan, index) for index in range(start, stop))
        return solve(self, start, stop, *args)

    monkeypatch.setattr(Engine, "solve", counting)
    return found


@pytest.mark.parametrize(
    ("case", "tolerance"),
    [
        (lambda: nrg_case("flat_U3_e-1.5_G0.3_b20"), 2e-3),
        (lambda: nrg_case("semi_U2_e-1_T0"), 5e-3),
        (lambda: cthyb_case("kanamori2"), 2e-2),
    ],
)
def test_other_solvers_lie_within_the_tolerance(case, tolerance):
    case = case()
    assert case.green_deviation(case.solve(tolerance=tolerance, n_threads=1)).max() < tolerance


def test_a_looser_tolerance_stops_earlier(cold):
    loose = solve_cold(tolerance=0.1)
    assert loose.n_sites < cold.n_sites
    assert cold.green(Z, error="total").max() < COLD["tolerance"]


def test_an_attempt_is_the_pilot_and_the_smaller_ensemble_of_the_next(solved):
    result = solve_cold()
    assert result.n_sites > 5
    assert {plan.n_sites for plan, _ in solved if plan.random_seed == PILOT_SEED} == {5}
    samples = [(plan.n_sites, index) for plan, index in solved if plan.random_seed != PILOT_SEED]
    assert len(samples) == len(set(samples))
    sums = result._run.parts[0].ensembles["smaller"]
    assert sums.n_samples == sum(n_sites == result.n_sites - 1 for n_sites, _ in samples)


def test_a_warm_problem_needs_no_pilot(solved):
    solve_cold(beta=40, tolerance=0.05)
    assert {plan.random_seed for plan, _ in solved} == {0}


def test_given_sizes_are_kept():
    assert solve_cold(n_sites=6, tolerance=0.1).n_sites == 6
    assert solve_cold(n_samples=40).n_samples == 40


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"n_sites": 4, "n_samples": 32}, "not met at any size .* n_sites=4 and n_samples=32"),
        ({"n_sites": 4, "tolerance": 1e-3}, "not met at any size .* larger n_sites"),
        ({"max_time": 1e-9}, "not met within max_time"),
        ({"n_sites": 1}, "cannot be checked"),
    ],
)
def test_an_unmet_tolerance_is_reported(changes, message):
    with pytest.warns(ded.AccuracyWarning) as caught:
        solve_cold(**changes)
    (said,) = (str(each.message) for each in caught if "tolerance" in str(each.message))
    assert re.search(message, said)


def test_a_tolerance_out_of_reach_takes_about_the_work_of_a_default_run(monkeypatch):
    monkeypatch.setattr(forecast, "cpu_seconds", lambda *_: 0.15)
    with pytest.warns(ded.AccuracyWarning, match="1e-09 is not met"):
        result = solve_cold(tolerance=1e-9)
    assert result.n_sites > 5
    assert result.n_samples * result._run.parts[0].design.seconds < 0.3


def test_a_size_beyond_the_memory_leaves_the_last_result(monkeypatch):
    def refusal(_, n_sites, *args):
        return "no room" if n_sites > 5 else None

    monkeypatch.setattr(planner.budget, "refusal", refusal)
    with pytest.warns(ded.AccuracyWarning, match="within the memory"):
        assert solve_cold(n_samples=32).n_sites == 5


def test_a_few_bath_levels_are_solved_exactly():
    bath = ded.DiscreteBath(np.linspace(-1, 1, 5), np.full(5, 0.3))
    assert ded.solve(bath, -1.0, 2.0, tolerance=0.1).sampling == "exact"


def test_the_sizes_of_a_loop_stay_while_they_suffice(cold):
    last = sizes_of(cold._run)
    assert sizes_of(solve_cold(tolerance=0.1, _last_sizes=last)._run) == last
    small = last._replace(n_sites=4, n_samples=32)
    assert solve_cold(_last_sizes=small).n_sites > 4


def test_the_search_resumes_from_its_checkpoints(cold, tmp_path, monkeypatch):
    copies, save = [], controls.save_or_rescue

    def keeping(run, path):
        save(run, path=path)
        copies.append(shutil.copy(path, tmp_path / f"{len(copies)}.h5"))

    with monkeypatch.context() as patch:
        patch.setattr(controls, "save_or_rescue", keeping)
        solve_cold(checkpoint=tmp_path / "run.h5")
    # One from the first attempt, and one from the start of the last, which inherits samples.
    last = next(path for path in copies if ded.load(path).n_sites == cold.n_sites)
    assert ded.load(last).n_samples < cold.n_samples
    for path in (copies[0], last):
        np.testing.assert_allclose(solve_cold(checkpoint=path).sigma(Z), cold.sigma(Z), atol=1e-9)


def test_threads_and_ranks_take_the_same_way(cold, tmp_path):
    np.testing.assert_allclose(solve_cold(n_threads=2).sigma(Z), cold.sigma(Z), atol=1e-9)
    code = f"""
import numpy as np, triqs_ded as ded
from mpi4py.MPI import COMM_WORLD as comm
np.save(f"{{comm.rank}}.npy", ded.solve(ded.Semicircle(), **{COLD}, comm=comm).sigma({Z.tolist()}))
"""
    run_on_ranks(2, ["-c", code], tmp_path)
    for rank in range(2):
        np.testing.assert_allclose(np.load(tmp_path / f"{rank}.npy"), cold.sigma(Z), atol=1e-9)
