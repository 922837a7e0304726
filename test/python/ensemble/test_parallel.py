"""ded.solve on several MPI ranks."""

import numpy as np
import pytest

import triqs_ded as ded
from mpi_helpers import run_on_ranks

PRELUDE = """
import numpy as np, triqs_ded as ded
from mpi4py import MPI
comm = MPI.COMM_WORLD
"""


def run_on(n_ranks, code, folder):
    return run_on_ranks(n_ranks, ["-c", PRELUDE + code], folder)


@pytest.mark.parametrize("n_ranks", [2, 3])
def test_every_rank_gets_the_serial_result(n_ranks, tmp_path):
    code = """
r = ded.solve(ded.FlatBand(0.5), -1.0, 3.0, n_sites=5, n_samples=77, comm=comm,
    checkpoint=None if comm.rank else "run.h5")
np.save(f"{comm.rank}.npy", r.extend(24, comm=comm).sigma([0.01j, 1 + 0.1j]))
"""
    run_on(n_ranks, code, tmp_path)
    serial = ded.solve(ded.FlatBand(0.5), -1.0, 3.0, n_sites=5, n_samples=101).sigma(
        [0.01j, 1 + 0.1j]
    )
    for rank in range(n_ranks):
        np.testing.assert_allclose(np.load(tmp_path / f"{rank}.npy"), serial, rtol=0, atol=1e-9)
    assert ded.load(tmp_path / "run.h5").n_samples == 77


@pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")
def test_selected_determinants_give_one_result_on_any_ranks_and_threads(tmp_path):
    inputs = {"eps_d": -1.2, "U": 2.0, "J": 0.3, "beta": 30, "n_sites": 5, "n_samples": 5}
    code = f"""
r = ded.solve([ded.Semicircle()] * 2, **{inputs}, comm=comm)
np.save(f"{{comm.rank}}.npy", r.sigma(0.3j))
"""
    run_on(2, code, tmp_path)
    one, two = (ded.solve([ded.Semicircle()] * 2, **inputs, n_threads=k) for k in (1, 2))
    assert one._run.parts[0].design.plan.cut > 0
    np.testing.assert_array_equal(one.sigma(0.3j), two.sigma(0.3j))
    np.testing.assert_allclose(np.load(tmp_path / "1.npy"), one.sigma(0.3j), rtol=0, atol=1e-9)


def test_an_error_on_one_rank_ends_all_and_only_rank_0_warns(tmp_path):
    code = """
import os
from triqs_ded._ensemble.engine import Engine
from triqs_ded._ensemble.team import Team
cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
assert Team(comm).n_threads == max(1, cores // 2)
ded.solve(ded.FlatBand(0.01), -1.5, 3.0, n_sites=3, n_samples=16, comm=comm)
def attempt(**changes):
    try:
        ded.solve(ded.FlatBand(0.5), -1.0, beta=5, n_sites=3, comm=comm, **changes)
    except Exception as error:
        with open(f"{comm.rank}.txt", "a") as file:
            print(error, file=file)
attempt(U=np.nan if comm.rank else 1.0)
if comm.rank:
    Engine.solve = lambda *args, **keywords: 1 / 0
attempt(U=1.0)
"""
    assert run_on(2, code, tmp_path).stderr.count("AccuracyWarning") == 1
    assert (tmp_path / "0.txt").read_text().splitlines() == [
        f"on MPI rank 1: {line}" for line in (tmp_path / "1.txt").read_text().splitlines()
    ]
    assert "U is nan; give finite values\ndivision by zero" in (tmp_path / "1.txt").read_text()


@pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")
def test_a_second_pass_works_on_one_rank_alone_and_on_all(tmp_path):
    inputs = {"eps_d": -0.7, "U": 2.0, "beta": 20, "n_sites": 3, "n_samples": 21}
    code = f"""
r = ded.solve(ded.Semicircle(), **{inputs}, comm=comm)
alone = r.susceptibility(0) if comm.rank else None
shared = r._shared_by(comm)
found = [shared.susceptibility(0), *shared.atomic_states().probability]
assert alone is None or np.isclose(alone, found[0])
np.save(f"{{comm.rank}}.npy", found)
"""
    run_on(2, code, tmp_path)
    r = ded.solve(ded.Semicircle(), **inputs)
    for rank in range(2):
        expected = [r.susceptibility(0), *r.atomic_states().probability]
        np.testing.assert_allclose(np.load(tmp_path / f"{rank}.npy"), expected, rtol=1e-10)
