"""What DCore's process and the worker exchange in the working directory of one solve."""

from pathlib import Path

import numpy as np

from ..._base.numerics import Array
from ..._results.result import load

PROBLEM = "problem.npz"
SOLUTION = "solution.npz"
RESULT = "result.h5"
REFUSAL = "refusal.txt"
LOG = "output"
SPECTRUM = "spectrum"
"""The worker's argument, and the name of its log, when it draws the spectrum of a stored solve."""


def work_directory(shell: int, iteration: int) -> Path:
    return Path(f"work/imp_shell{shell}_ite{iteration}")


def from_basis(basis: Array, matrices: Array) -> Array:
    return np.asarray(basis @ matrices @ basis.conj().T)


def real_axis_sigma(directory: Path, w: Array, broadening: float | None = None) -> Array:
    """Σ[ω] of a stored solve, over DCore's spin-orbitals."""
    result = load(directory / RESULT)._by_flavor()
    sigma = result.sigma_real_axis(w, matrix=True, broadening=broadening)
    with np.load(directory / SOLUTION) as solution:
        return from_basis(solution["orbitals"], np.moveaxis(sigma, -1, 0))
