"""DEDSolver finds the communicator by itself."""

import numpy as np

from mpi_helpers import run_on_ranks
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


def test_ranks_share_the_result_the_errors_and_one_notice(tmp_path):
    n_ranks = 3
    run_on_ranks(n_ranks, ["-c", SCRIPT], tmp_path)
    serial = small_solver()
    set_weiss_field(serial, lambda z: semicircle(z) / 4 - 0.7)
    serial.solve(h_int=2.0, random_seed=7, **FEW)
    for rank in range(n_ranks):
        found = np.load(tmp_path / f"rank{rank}.npz")
        assert np.abs(found["sigma"] - serial.Sigma_iw["up"].data).max() < 1e-9
        assert "G0_iw was never set" in found["errors"][0]
        assert "n_cylces" in found["errors"][1]
        assert found["notices"] == (rank == 0)
