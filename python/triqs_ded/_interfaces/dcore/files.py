"""What DCore's process and the worker exchange in the working directory of one solve."""

from pathlib import Path

import numpy as np

from ..._base.numerics import SPINS, Array
from ..._results.result import load
from ..triqs.layout import join_spins

PROBLEM = "problem.npz"
SOLUTION = "solution.npz"
RESULT = "result.h5"
REFUSAL = "refusal.txt"
LOG = "output"


def from_basis(basis: Array, matrices: Array) -> Array:
    return np.asarray(basis @ matrices @ basis.conj().T)


def real_axis_sigma(directory: Path, w: Array, broadening: float | None = None) -> Array:
    """Σ[ω] of a stored solve, over DCore's spin-orbitals."""
    result = load(directory / RESULT)
    by_spin = [result.sigma_real_axis(w, spin=s, matrix=True, broadening=broadening) for s in SPINS]
    with np.load(directory / SOLUTION) as solution:
        return from_basis(solution["orbitals"], join_spins(np.moveaxis(np.array(by_spin), -1, 1)))
