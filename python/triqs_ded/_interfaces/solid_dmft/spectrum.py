"""The real-axis entries of solid_dmft's archive, and how a stored solve gets its true spectrum."""

from pathlib import Path
from types import SimpleNamespace
from typing import Any

from h5 import HDFArchive
from triqs_dft_tools.sumk_dft import SumkDFT

from ..._base.numerics import Tree
from ..._ensemble.team import Team
from ..triqs.containers import require_containers
from ..triqs.solver import DEDSolver
from .interface import REAL_AXIS, DEDInterface, assign

_STORED = "ded_solve_"
ENTRIES = {"Sigma_Refreq": "Sigma_Refreq", "Gimp_Refreq": "G_Refreq", "G0_Refreq": "G0_Refreq"}
"""The attribute for each entry of the archive, named as for Hubbard-I."""


def stored_solve(index: int, solver: DEDInterface, origin: int, flip_spins: bool) -> Tree:
    """All that the spectrum of an impurity needs later. `origin` is the one that it copies."""
    entry: Tree = {"origin": origin, "flip_spins": flip_spins}
    if origin == index:
        entry["solver"] = solver.triqs_solver._stored(None)
        equal = solver.sum_k.deg_shells
        entry["equal_blocks"] = [] if equal is None else equal[index]
    return {f"{_STORED}{index}": entry}


def _read(path: Path, iteration: int | None) -> tuple[list[str], dict[int, Tree]]:
    """The groups that hold an iteration, and its solves."""
    if not path.is_file():
        raise FileNotFoundError(f"there is no archive {path}; run the DMFT loop first")
    with HDFArchive(str(path), "r") as archive:
        if "DMFT_results" not in archive or "iteration_count" not in archive["DMFT_results"]:
            raise ValueError(f"{path} holds no iteration; run the DMFT loop first")
        results = archive["DMFT_results"]
        last = results["iteration_count"]
        number = last if iteration is None else iteration
        groups = [x for x in (f"it_{number}", *["last_iter"] * (number == last)) if x in results]
        if not groups:
            raise ValueError(f"{path} does not hold iteration {number}; see h5_save_freq")
        group = results[groups[0]]
        names = [name for name in group if name.startswith(_STORED)]
        return groups, {int(name.removeprefix(_STORED)): group[name] for name in names}


def _write(path: Path, groups: list[str], solves: dict[int, Tree], solvers: dict[int, Any]) -> None:
    with HDFArchive(str(path), "a") as archive:
        for group in (archive["DMFT_results"][name] for name in groups):
            for index, solve in solves.items():
                solver, origin = solvers[solve["origin"]], solves[solve["origin"]]
                symmetries = SimpleNamespace(deg_shells=[origin["equal_blocks"]])
                for key, attribute in ENTRIES.items():
                    if attribute in REAL_AXIS:
                        function = getattr(solver, REAL_AXIS[attribute]).copy()
                        SumkDFT.symm_deg_gf(symmetries, function, ish=0)
                        entry = group[f"{key}_{index}"]
                        assign(entry, function, bool(solve["flip_spins"]))
                        group[f"{key}_{index}"] = entry
                if index in solvers:
                    group[f"{_STORED}{index}"] = solve | {"solver": solver._stored(None)}


def draw_spectra(path: Path, iteration: int | None = None) -> int:
    """Draws the rough samples of an iteration on all ranks, and renews its real-axis entries.
    Returns the number of impurities that it found."""
    comm = require_containers().communicator()
    team = Team(comm)
    groups, solves = team.from_root(lambda: _read(path, iteration))
    solvers = {
        index: DEDSolver.__factory_from_dict__(f"impurity {index} of {path}", solve["solver"])
        for index, solve in solves.items()
        if "solver" in solve
    }
    for solver in solvers.values():
        parameters = solver.solve_parameters
        solver.result._draw_spectrum(comm, parameters.get("n_threads"), parameters.get("progress"))
    team.from_root(lambda: _write(path, groups, solves, solvers))
    return len(solves)
