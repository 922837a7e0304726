"""The class that DCore calls for each shell in each iteration."""

import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
from dcore._dispatcher import BlockGf, GfReFreq, MeshReFreq
from dcore.impurity_solvers.base import SolverBase
from dcore.tools import launch_mpi_subprocesses

from ..._base.numerics import Array
from ..._problem.interaction import transformed
from ..._results.result import load
from ..triqs.file_options import FILE_KEYWORDS
from ..triqs.layout import Layout
from . import files
from .options import SOLVER_NAME


def real_axis_container(w: Array, blocks: dict[str, Array]) -> Any:
    mesh = MeshReFreq(w[0], w[-1], len(w))
    gfs = [GfReFreq(data=data, mesh=mesh) for data in blocks.values()]
    return BlockGf(name_list=list(blocks), block_list=gfs, make_copies=False)


def _is_real(g0: Array, u: Array) -> bool:
    return bool(np.allclose(g0, g0.swapaxes(1, 2), 0, 1e-8) and np.allclose(u.imag, 0, 0, 1e-8))


class DCoreSolver(SolverBase):  # type: ignore[misc]
    def name(self) -> str:
        return SOLVER_NAME

    @classmethod
    def is_gf_realomega_available(cls) -> bool:
        return True

    def solve(self, rot: Any, mpirun_command: str, params: dict[str, Any]) -> None:
        layout = Layout(self.gf_struct)
        # DCore's seed offset is left out: one seed for all shells keeps equivalent ones equal.
        options = {name: value for name, value in params.items() if name in FILE_KEYWORDS}
        options |= {"spectrum": True} if params.get("calc_Sigma_w") else {}
        self._write_problem(layout, rot, options)
        _run_worker(mpirun_command)

        with np.load(files.SOLUTION) as solution:
            for container, key in ((self._Sigma_iw, "sigma_iw"), (self._Gimp_iw, "g_iw")):
                for block, data in layout.split(solution[key]).items():
                    container[block].data[...] = data
        if params.get("calc_Sigma_w"):
            w = np.linspace(params["omega_min"], params["omega_max"], params["n_omega"])
            self._Sigma_w = real_axis_container(w, layout.split(files.real_axis_sigma(Path(), w)))
        # DCore would store its initial zeros as a measured ⟨n n⟩.
        self.quant_to_save.pop("nn_equal_time", None)

    def _write_problem(self, layout: Layout, rot: Any, options: dict[str, Any]) -> None:
        g0, u = layout.join({block: g.data for block, g in self._G0_iw}), self.u_mat
        basis = np.eye(layout.n_modes)
        # DEDSolver finds the best real rotation itself, whereas the eigenvectors of a degenerate
        # local Hamiltonian are arbitrary and may be complex.
        if rot is not None and _is_real(g0, u):
            print("The problem is real, so basis_rotation is not needed and not applied.")
        elif rot is not None:
            basis = layout.join(rot)
            g0 = files.from_basis(basis.conj().T, g0)
            u = transformed(u, basis)
        np.savez(files.PROBLEM, beta=self.beta, g0_iw=g0, u=u, basis=basis, options=repr(options))


def draw_spectrum(directory: Path, mpirun_command: str) -> None:
    """Adds the rough samples to the result that is stored there, unless it has them."""
    if load(directory / files.RESULT)._spectrum.at_hand:
        return
    start = Path.cwd()
    os.chdir(directory)
    try:
        _run_worker(mpirun_command, files.SPECTRUM)
    finally:
        os.chdir(start)


def _run_worker(mpirun_command: str, *task: str) -> None:
    command = [sys.executable, "-m", "mpi4py", "-m", f"{__package__}.worker", *task]
    log, refusal = Path(*task or [files.LOG]), Path(files.REFUSAL)
    refusal.unlink(missing_ok=True)
    try:
        with log.open("w") as output:
            launch_mpi_subprocesses(mpirun_command, command, output)
    finally:
        print(log.read_text(errors="replace"), flush=True)
    if refusal.exists():
        raise ValueError(f"{SOLVER_NAME} in {Path.cwd()}: {refusal.read_text(encoding='utf-8')}")
