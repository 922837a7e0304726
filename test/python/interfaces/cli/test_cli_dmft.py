"""The Bethe-lattice loop and its command."""

import re
from pathlib import Path

import numpy as np
import pytest

import triqs_ded as ded
from cli_support import DATA, SMALL, WN, refusal, run, semicircle
from triqs_ded._lattice.bethe import bethe_loop

pytestmark = pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")
SIZE = {"n_sites": 4, "n_samples": 32, "n_threads": 1}


@pytest.mark.parametrize(
    ("name", "keywords", "bound"),
    [
        ("cthyb/bethe_U2_b20", {"U": 2, "beta": 20}, 0.03),
        ("cthyb/bethe_U4_b20", {"U": 4, "beta": 20, "start": "insulator"}, 0.003),
        ("nrg/dmft_bethe_U2_T0", {"U": 2}, 0.05),
    ],
)
def test_the_loop_meets_other_solvers(name, keywords, bound):
    *_, (result, change) = bethe_loop(**keywords, **SIZE, tolerance=bound)
    reference = np.load(DATA / f"{name}.npz")
    assert change < bound
    assert np.abs(result.green(1j * reference["wn"]) - reference["G_iw"]).max() < bound


def test_the_gap_of_a_cold_insulator_stays_empty():
    *_, (result, change) = bethe_loop(
        4, start="insulator", tolerance=3e-5, max_iterations=9, **SIZE
    )
    assert change < 3e-5
    assert result.spectral_function([0.0, 0.3]).max() < 5e-3


def test_a_doped_band_without_interaction_is_the_shifted_semicircle():
    run(f"dmft --U 0 --mu 0.6 --half-bandwidth 2 --beta 20 {SMALL} --formats h5")
    exact = 2 * semicircle(1j * WN / 2, centre=-0.3)
    np.testing.assert_allclose(ded.load("dmft.h5").green(1j * WN), exact, atol=1e-4)


def test_the_command_logs_each_iteration():
    code, out, _ = run(f"dmft --U 1 --beta 2 --tolerance 0.01 {SMALL} --formats h5 table")
    lines = out.splitlines()
    count = next(k for k, line in enumerate(lines) if line.startswith("converged after")) - 1
    log = np.loadtxt(lines[1 : count + 1])
    assert code == 0
    assert list(log[:, 0]) == list(range(1, count + 1))
    assert log[-1, 1] <= 0.01 <= log[-2, 1]
    assert log[-1, 3] == pytest.approx(ded.load("dmft.h5").double_occupancy, abs=1e-5)
    assert Path("dmft_real.dat").exists()


def test_an_unconverged_loop_says_so_and_goes_on_where_it_stopped():
    loop = f"dmft --U 2 --mu 0.7 --beta 2 --mixing 0.5 {SMALL} --formats h5"
    code, _, err = run(f"{loop} --max-time 1e-9 --checkpoint state.h5 -o first")
    assert code == 3
    assert "not converged" in err
    assert "Raise --max-time" in err
    run(f"{loop} --max-iterations 2 -o unbroken")
    err = run(f"{loop} --max-iterations 1").err
    advice = re.search("Raise --max-iterations, or go on with (.*?);", err)[1]
    run(f"{loop} --max-iterations 1 {advice}")
    run(f"{loop} --max-iterations 1 --checkpoint state.h5 -o resumed")
    expected = ded.load("unbroken.h5").sigma(1j * WN)
    assert np.abs(ded.load("first.h5").sigma(1j * WN) - expected).max() > 1e-3
    for name in ("dmft_continued.h5", "resumed.h5"):
        np.testing.assert_allclose(ded.load(name).sigma(1j * WN), expected, rtol=1e-9)
    assert "another calculation" in refusal(f"{loop} --U 3 --checkpoint state.h5")
    assert "is the input" in refusal(f"{loop} --start first.h5 -o first")


@pytest.mark.parametrize("flags", ["--mixing 0", "--start metl", "--max-iterations 0", "--beta -1"])
def test_bad_flags_are_named(flags):
    assert flags.split()[0] in refusal(f"dmft --U 2 {flags}")
