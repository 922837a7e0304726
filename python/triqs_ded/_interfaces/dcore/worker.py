"""Solves the problem in the current directory, on the ranks that DCore's MPI command starts."""

import ast
import sys
from pathlib import Path

import numpy as np
from mpi4py import MPI
from scipy.linalg import block_diag

from ..._base.numerics import SPINS
from ..._ensemble.team import Team
from ..._results.result import load
from ..triqs.solver import DEDSolver
from . import files


def solve_stored_problem() -> None:
    with np.load(files.PROBLEM) as stored:
        problem = dict(stored)
    g0, basis = problem["g0_iw"], problem["basis"]
    # The real axis is evaluated later from the saved result, and DCore reads no G(τ).
    solver = DEDSolver(float(problem["beta"]), [("ud", len(basis))], len(g0) // 2, n_tau=9, n_w=2)
    solver.G0_iw["ud"].data[...] = g0
    solver.solve(problem["u"], comm=MPI.COMM_WORLD, **ast.literal_eval(str(problem["options"])))
    if MPI.COMM_WORLD.rank > 0:
        return
    assert solver.result is not None
    assert solver.rotation is not None
    print(solver.result)
    solver.result.save(files.RESULT)
    np.savez(
        files.SOLUTION,
        sigma_iw=files.from_basis(basis, solver.Sigma_iw["ud"].data),
        g_iw=files.from_basis(basis, solver.G_iw["ud"].data),
        orbitals=basis @ block_diag(*(solver.rotation[spin] for spin in SPINS)),
    )


def draw_stored_spectrum() -> None:
    team = Team(MPI.COMM_WORLD)
    with np.load(files.PROBLEM) as stored:
        options = ast.literal_eval(str(stored["options"]))
    result = team.from_root(lambda: load(files.RESULT))
    result._draw_spectrum(MPI.COMM_WORLD, options.get("n_threads"), options.get("progress"))
    team.from_root(lambda: result.save(files.RESULT))


if __name__ == "__main__":
    try:
        draw_stored_spectrum() if files.SPECTRUM in sys.argv else solve_stored_problem()
    except (ValueError, TypeError, MemoryError) as error:
        if MPI.COMM_WORLD.rank == 0:
            Path(files.REFUSAL).write_text(str(error), encoding="utf-8")
