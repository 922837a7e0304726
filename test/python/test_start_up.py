"""What a new process loads. `benchmark/start_up.py` measures the time."""

import os
import subprocess
import sys

import pytest

HEAVY = {"scipy", "h5py", "matplotlib", "threadpoolctl", "mpi4py", "triqs", "dcorelib"}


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
import numpy as np, threadpoolctl, triqs_ded as ded
from triqs_ded._base.numerics import single_threaded_blas

def counts():
    return [x["num_threads"] for x in threadpoolctl.threadpool_info() if x["user_api"] == "blas"]

before = max(counts(), default=1)
with single_threaded_blas():
    wn = np.arange(1.0, 60, 2)
    delta = ded.Semicircle()(1j * wn)[:, None, None] * [[1, 0.3], [0.3, 1]]
    ded.MatsubaraBath(wn, delta + np.diag([0.1, 0]) / (1j * wn[:, None, None] - 1))
    print(max(counts(), default=1), before)
print(min(counts(), default=1))
"""
    within, before, after = output_of(code, OPENBLAS_NUM_THREADS="2").split()
    assert (within, after) == ("1", before)
