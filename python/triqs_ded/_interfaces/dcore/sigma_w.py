"""Writes the file that dcore_spectrum reads, in place of dcore_anacont."""

from pathlib import Path
from typing import Any

import numpy as np
from dcore import dmft_core
from dcore.program_options import create_parser, parse_parameters
from dcore.symmetrizer import pm_symmetrizer
from dcore.tools import symmetrize

from ..triqs.layout import Layout
from . import files
from .options import SOLVER_NAME
from .solver import draw_spectrum, real_axis_container


def _read_input(input_files: list[str]) -> Any:
    parser = create_parser(["model", "system", "control", "mpi", "post", "post.anacont"])
    parser.read(input_files)
    params = parser.as_dict()
    parse_parameters(params)
    return params


def _require(path: Path, remedy: str) -> None:
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist; {remedy}")


def _symmetrized(sigma: Any, shell: int, run: Any, control: dict[str, Any]) -> Any:
    """With the symmetries that DCore imposes on Σ(iω) after each solve."""
    if control["time_reversal"]:
        n_orbitals = run.inequiv_shell_info(shell)["num_orb"]
        transverse = control["time_reversal_transverse"]
        sigma = pm_symmetrizer(n_orbitals, run.use_spin_orbit, transverse)(sigma)
    sizes = [run.inequiv_shell_info(i)["block_dim"] for i in range(run.n_inequiv_shells)]
    generators = dmft_core._load_symm_generators(
        control["symmetry_generators"], run.use_spin_orbit, sizes
    )
    return symmetrize(sigma, generators[shell])


def write_sigma_w(
    input_files: list[str], broadening: float | None, iteration: int | None, n_ranks: int | None
) -> None:
    """With `n_ranks`, a spectrum that is missing is drawn under DCore's MPI command, and kept."""
    for name in input_files:
        _require(Path(name), "give the input file of the run")
    params = _read_input(input_files)
    seedname, grid = params["model"]["seedname"], params["post.anacont"]
    _require(Path(f"{seedname}.out.h5"), "run the DMFT loop first, in this directory")
    if grid["Nomega"] < 2:
        raise ValueError("[post.anacont] Nomega must be at least 2")
    w = np.linspace(grid["omega_min"], grid["omega_max"], grid["Nomega"])
    run = dmft_core.DMFTCoreSolver(seedname, params, read_only=True, restart=True)
    which = "the last iteration" if iteration is None else f"iteration {iteration}"
    iteration = run.iteration_number if iteration is None else iteration

    blocks = []
    for shell in range(run.n_inequiv_shells):
        directory = files.work_directory(shell, iteration)
        _require(directory / files.SOLUTION, f"make {which} with {SOLVER_NAME}")
        if n_ranks:
            draw_spectrum(directory, params["mpi"]["command"].replace("#", str(n_ranks)))
        size = run.inequiv_shell_info(shell)["block_dim"]
        layout = Layout([(name, size) for name in run.spin_block_names])
        matrices = files.real_axis_sigma(directory, w, broadening)
        sigma = real_axis_container(w, layout.split(matrices))
        sigma = _symmetrized(sigma, shell, run, params["control"])
        blocks += [sigma[name].data for name in run.spin_block_names]

    path = Path(params["post"]["dir_post"]) / "sigma_w.npz"
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez(path, omega=w, **{f"data{i}": data for i, data in enumerate(blocks)})
    print(f"Wrote {path} from the solve of iteration {iteration}")
