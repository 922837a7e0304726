"""DEDSolver finds the communicator by itself."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from triqs_helpers import FEW, semicircle, set_weiss_field, small_solver

SCRIPT = """
import warnings
import numpy as np
from mpi4py import MPI
from triqs_helpers import FEW, semicircle, set_weiss_field, small_solver

rank, solver, errors = MPI.COMM_WORLD.rank, small_solver(), []
for keywords in ({}, {"n_cylces": 1} if rank == 1 else {}):
    try:
        solver.solve(h_int=2.0, **keywords)
    except (TypeError, ValueError) as error:
        errors.append(str(error))
    set_weiss_field(solver, lambda z: semicircle(z) / 4 - 0.7)
with warnings.catch_warnings(record=True) as caught:
    solver.solve(h_int=2.0, n_cycles=100, random_seed=7 + 1000 * rank, **FEW)
np.savez(f"rank{rank}", sigma=solver.Sigma_iw["up"].data, errors=errors, notices=len(caught))
"""


def find_launcher():
    """The one beside the interpreter, if there is one, belongs to its mpi4py."""
    beside = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    launcher = shutil.which("mpiexec", path=beside)
    if launcher is None or find_spec("mpi4py") is None:
        pytest.skip("needs mpiexec and mpi4py")
    return launcher


def test_ranks_share_the_result_the_errors_and_one_notice(tmp_path):
    n_ranks = 3
    paths = [
        str(Path(__file__).parents[2] / "support"),
        *filter(None, [os.environ.get("PYTHONPATH")]),
    ]
    environment = {"OMPI_MCA_rmaps_base_oversubscribe": "1", "PYTHONPATH": os.pathsep.join(paths)}
    subprocess.run(
        [find_launcher(), "-n", str(n_ranks), sys.executable, "-c", SCRIPT],
        cwd=tmp_path,
        env=os.environ | environment,
        check=True,
        timeout=120,
    )
    serial = small_solver()
    set_weiss_field(serial, lambda z: semicircle(z) / 4 - 0.7)
    serial.solve(h_int=2.0, random_seed=7, **FEW)
    for rank in range(n_ranks):
        found = np.load(tmp_path / f"rank{rank}.npz")
        assert np.abs(found["sigma"] - serial.Sigma_iw["up"].data).max() < 1e-9
        assert "G0_iw was never set" in found["errors"][0]
        assert "n_cylces" in found["errors"][1]
        assert found["notices"] == (rank == 0)
