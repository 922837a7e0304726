"""What a new process loads. `benchmark/start_up.py` measures the time."""

import os
import subprocess
import sys

import pytest

HEAVY = {"scipy", "h5py", "matplotlib", "threadpoolctl", "tqdm", "mpi4py", "triqs", "dcorelib"}


def output_of(code, **variables):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)} | variables
    return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)


@pytest.mark.parametrize(
    "code",
    [
        "import triqs_ded as ded; ded.solve, ded.MatsubaraBath",
        "from triqs_ded._interfaces.cli import main; main(['solve', '--help'])",
    ],
    ids=["import", "help"],
)
def test_heavy_modules_wait_for_their_first_use(code):
    loaded = set(output_of(f"{code}; import sys; print(*sys.modules)").splitlines()[-1].split())
    assert "triqs_ded" in loaded
    assert not loaded & HEAVY


def test_the_limit_on_threads_covers_a_blas_that_is_loaded_late():
    code = """
import sys, numpy as np, threadpoolctl, triqs_ded as ded

def counts():
    return [x["num_threads"] for x in threadpoolctl.threadpool_info() if x["user_api"] == "blas"]

def watch(frame, event, _):
    if event == "call" and frame.f_code.co_name == "cho_factor" and not seen:
        seen.append(max(counts(), default=1))

before, seen = max(counts(), default=1), []
wn = np.arange(1.0, 60, 2)
delta = ded.Semicircle()(1j * wn)[:, None, None] * [[1, 0.3], [0.3, 1]]
sys.setprofile(watch)
ded.MatsubaraBath(wn, delta + np.diag([0.1, 0]) / (1j * wn[:, None, None] - 1))
print(*seen, before, min(counts(), default=1))
"""
    within, before, after = output_of(code, OPENBLAS_NUM_THREADS="2").split()
    assert (within, after) == ("1", before)


def test_one_orbital_with_matsubara_data_needs_no_scipy():
    code = """
import sys, numpy as np, triqs_ded as ded
wn = (2 * np.arange(200) + 1) * np.pi / 5
bath = ded.MatsubaraBath(wn, ded.Semicircle()(1j * wn))
ded.solve(bath, -0.8, 2, beta=5, n_sites=3, n_samples=16).green(1j * wn)
print("scipy" in sys.modules)
"""
    assert output_of(code) == "False\n"
