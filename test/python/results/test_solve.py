"""The entry point: bad input, warnings, and how a run is carried out."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import triqs_ded as ded
from triqs_ded._ensemble.engine import Engine
from triqs_ded._planning.pilot import Pilot

Z = np.array([0.1j, 1 + 0.2j])
WN = np.pi / 20 * np.arange(1, 200, 2)
BASE = {
    "bath": ded.FlatBand(0.5),
    "eps_d": -1.0,
    "U": 3.0,
    "beta": 10.0,
    "n_sites": 4,
    "n_samples": 100,
}


def solve(**changes):
    return ded.solve(**(BASE | changes))


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"U": np.nan}, ValueError, "U is nan"),
        ({"U": None}, TypeError, "needs U"),
        ({"U": "3"}, TypeError, "U must hold numbers"),
        ({"U": 1e300}, ValueError, "unit of energy"),
        ({"eps_d": np.inf}, ValueError, "eps_d is inf"),
        ({"eps_d": {"up": 0}}, ValueError, "'up' and 'down'"),
        ({"beta": 0}, ValueError, "beta is 0.0"),
        ({"beta": np.nan}, ValueError, "beta is nan"),
        ({"bath": 0.3}, TypeError, "bath must be a FlatBand"),
        ({"bath": []}, ValueError, "at least one orbital"),
        ({"n_site": 3}, TypeError, "'n_site'; did you mean 'n_sites'"),
        ({"n_sites": 0}, ValueError, "n_sites is 0"),
        ({"n_sites": 4.5}, TypeError, "n_sites must be a whole number"),
        ({"n_sites": 33}, MemoryError, r"n_sites=33 .* GB.*n_sites=\d+ would fit"),
        ({"n_sites": 10**6}, MemoryError, "would fit"),
        ({"n_samples": -1}, ValueError, "n_samples is -1"),
        ({"sampling": "matchd"}, ValueError, "did you mean 'matched'"),
        ({"constraint": "yes"}, ValueError, "constraint='yes'"),
        ({"sigma0": [1, 2]}, ValueError, "sigma0 must be"),
        ({"pole_window": (-8, 8)}, ValueError, "sampling='independent'"),
        ({"sampling": "independent", "pole_window": (8, -8)}, ValueError, "low < high"),
        ({"sampling": "independent", "pole_window": (1e7, 2e7)}, ValueError, "no weight"),
        ({"random_seed": -1}, ValueError, "random_seed"),
        ({"max_time": 0}, ValueError, "max_time"),
        ({"n_threads": 0}, ValueError, "n_threads"),
        ({"comm": 1}, TypeError, "mpi4py"),
        ({"checkpoint": "no/such/folder/run.h5"}, FileNotFoundError, "does not exist"),
        (
            {"bath": ded.FlatBand(1e-5), "beta": np.inf, "sigma0": 9, "constraint": True},
            ValueError,
            "no accepted sample",
        ),
    ],
)
def test_bad_input_names_its_cause(change, error, message):
    with pytest.raises(error, match=message):
        solve(**change)


@pytest.mark.parametrize("beta", [10, 60])
def test_frequencies_must_agree_with_beta(beta):
    with pytest.raises(ValueError, match=r"beta = 20\b"):
        solve(bath=ded.MatsubaraBath(WN, 1 / (1j * WN)), beta=beta)


def test_a_forgotten_beta_warns():
    with pytest.warns(ded.InputWarning, match="beta=20"):
        solve(bath=ded.MatsubaraBath(WN, ded.Semicircle()(1j * WN)), U=1.0, beta=np.inf)


def test_an_unresolved_kondo_scale_warns():
    with pytest.warns(ded.AccuracyWarning, match="Kondo scale"):
        solve(bath=ded.FlatBand(0.05), eps_d=-1.5, beta=np.inf, n_sites=5)


def test_a_sigma0_that_does_not_converge_warns(monkeypatch):
    def stall(pilot, *_):
        pilot.sigma0 = pilot.sigma0 + 1.5

    monkeypatch.setattr(Pilot, "iterate_sigma0", stall)
    with pytest.warns(ded.ConvergenceWarning, match="sigma0 did not converge"):
        solve(sampling="independent", beta=np.inf, n_samples=3000)


@pytest.mark.parametrize("beta", [10.0, np.inf])
def test_threads_do_not_change_a_bit_and_seeds_do(beta):
    one, two = (solve(beta=beta, n_threads=n).sigma(Z) for n in (1, 2))
    np.testing.assert_array_equal(one, two)
    assert np.all(solve(beta=beta, random_seed=1).sigma(Z) != one)


def test_an_extended_run_equals_a_longer_one(tmp_path):
    short = solve(n_samples=37)
    short.save(tmp_path / "run.h5")
    extended = ded.load(tmp_path / "run.h5").extend(63)
    assert (short.n_samples, extended.n_samples) == (37, 100)
    for kind in (None, "total"):
        np.testing.assert_array_equal(extended.sigma(Z, error=kind), solve().sigma(Z, error=kind))


@pytest.mark.filterwarnings("ignore::triqs_ded.AccuracyWarning")
def test_max_time_returns_what_is_done():
    r = solve(n_samples=10**9, max_time=0.2)
    assert 0 < r.n_samples < 10**9
    np.testing.assert_array_equal(r.sigma(Z), solve(n_samples=r.n_samples).sigma(Z))


def start_python(code):
    return subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


def test_a_killed_run_resumes_to_the_same_result(tmp_path):
    path = tmp_path / "checkpoint.h5"
    call = "ded.FlatBand(0.5), -1.0, 3.0, beta=10.0, n_sites=4, n_samples=10**9"
    call += f", spectrum=True, checkpoint={str(path)!r}"
    with start_python(f"import triqs_ded as ded; ded.solve({call})") as process:
        while process.poll() is None and not (path.exists() and ded.load(path)._spectrum.at_hand):
            time.sleep(0.05)
        process.kill()
    n_samples = ded.load(path).n_samples + 50
    resumed = solve(n_samples=n_samples, checkpoint=path)
    np.testing.assert_array_equal(resumed.sigma(Z), solve(n_samples=n_samples).sigma(Z))
    assert ded.load(path).n_samples == n_samples
    with pytest.raises(ValueError, match=r"another calculation \(inputs/interaction"):
        solve(U=3.1, checkpoint=path)


def test_a_finished_checkpoint_is_not_computed_again(tmp_path, monkeypatch):
    first = solve(checkpoint=tmp_path / "run.h5")
    sigma = first.sigma(Z)
    monkeypatch.delattr(Engine, "solve")
    again = solve(checkpoint=tmp_path / "run.h5")
    assert again.density == first.density
    np.testing.assert_array_equal(again.sigma(Z), sigma)


def test_ctrl_c_interrupts_the_core():
    """One sample of 13 sites takes far longer than the test is willing to wait."""
    code = (
        "import signal, triqs_ded as ded; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "print(flush=True); ded.solve(ded.FlatBand(0.3), -1.5, 3, beta=20, n_sites=13, n_threads=1)"
    )
    with start_python(code) as process:
        process.stdout.readline()
        time.sleep(2)
        os.kill(process.pid, signal.SIGINT)
        try:
            assert "KeyboardInterrupt" in process.communicate(timeout=30)[1]
        finally:
            process.kill()


def test_the_progress_bar_stays_out_of_logs(capsys):
    solve(spectrum=True)
    assert capsys.readouterr() == ("", "")
    solve(spectrum=True, progress=True)
    assert "sample" in capsys.readouterr().err
