"""The object that solid_dmft keeps for each impurity. It has what the one for cthyb has."""

from pathlib import Path
from typing import Any

import numpy as np
from h5 import HDFArchive
from solid_dmft.io_tools.dict_to_h5 import prep_params_for_h5
from triqs.utility import mpi

from ... import __version__
from ..._base.warnings import InputWarning, warn
from ..triqs.cthyb import require_all_states
from ..triqs.dlr import dlr_meshes, on_dlr_meshes
from ..triqs.solver import DEDSolver
from .options import dlr_cutoffs, solve_options

REAL_AXIS = {"Sigma_Refreq": "Sigma_w", "G_Refreq": "G_w"}
_FUNCTIONS = {
    "Sigma_freq": "Sigma_iw",
    "G_freq": "G_iw",
    "G_time": "G_tau",
    "G_l": "G_l",
    **REAL_AXIS,
}
"""solid_dmft's names for the solver's results. They are averaged over equivalent blocks."""
_RAW_FUNCTIONS = {
    "G_freq_unsym": "G_iw",
    "G_time_orig": "G_tau",
    "Delta_time": "Delta_tau",
    "G0_Refreq": "G0_w",
}
_INPUTS = {"G0_freq": "G0_iw", "Delta_freq": "Delta_iw"}
_BY_BLOCK = ("Sigma_moments", "Sigma_Hartree", "G_moments", "orbital_occupations")
_MANY_BODY = ("density_matrix", "h_loc_diagonalization")
_HISTOGRAMS = ("perturbation_order", "perturbation_order_total")
_ON_DLR = ("G_time_dlr", "Sigma_dlr")


class DEDInterface:
    version = __version__
    git_hash = "unknown"

    G0_freq: Any
    Delta_freq: Any
    Delta_time: Any

    def __init__(
        self, general: dict[str, Any], section: dict[str, Any], sum_k: Any, icrsh: int, h_int: Any
    ) -> None:
        self.general_params, self.solver_params = general, section
        self.sum_k, self.icrsh, self.h_int = sum_k, icrsh, h_int
        self.triqs_solver = solver = DEDSolver(
            general["beta"],
            sum_k.gf_struct_solver_list[icrsh],
            general["n_iw"],
            general["n_tau"],
            n_w=general["n_w"],
            w_min=general["w_range"][0],
            w_max=general["w_range"][1],
            idelta=general["eta"],
            **({} if section["n_l"] is None else {"n_l": section["n_l"]}),
        )
        require_all_states(section, len(solver.fops))
        self._dlr = None
        if section["crm_dyson_solver"]:
            self._dlr = dlr_meshes(solver, *dlr_cutoffs(section, general))
        for name, source in (_FUNCTIONS | _RAW_FUNCTIONS | _INPUTS).items():
            setattr(self, name, self._zeros(getattr(solver, source).mesh))
        for name in (*_BY_BLOCK, *_MANY_BODY, *_ON_DLR, "O_time", "perturbation_order_total"):
            setattr(self, name, None)
        self.perturbation_order: dict[str, Any] = {}

    def _zeros(self, mesh: Any) -> Any:
        kind = self.triqs_solver._containers.gf.Gf
        structure = self.sum_k.block_structure
        return structure.create_gf(ish=self.icrsh, gf_function=kind, space="solver", mesh=mesh)

    def _set_weiss_field(self) -> None:
        """G₀ holds what `delta_interface` would pass, without the errors of a Fourier transform."""
        assign(self.triqs_solver.G0_iw, self.G0_freq)
        if self.solver_params["delta_interface"] and self.solver_params["diag_delta"]:
            for name, g0 in self.triqs_solver.G0_iw:
                dropped = self.Delta_freq[name].data * (1 - np.eye(g0.data.shape[-1]))
                g0.data[...] = np.linalg.inv(np.linalg.inv(g0.data) + dropped)

    def _store_input(self, options: dict[str, Any]) -> None:
        """Before the solve, so that a failed one can be repeated."""
        general, solver, index = self.general_params, self.triqs_solver, self.icrsh
        entries = {
            f"S_{index}": solver,
            f"G0_freq_{index}": solver.G0_iw,
            f"solve_params_{index}": prep_params_for_h5(self.solver_params),
            f"triqs_solver_params_{index}": prep_params_for_h5(options),
            "mpi_size": mpi.size,
        }
        if self.solver_params["delta_interface"]:
            entries[f"Delta_time_{index}"] = self.Delta_time
        with HDFArchive(str(Path(general["jobname"], f"{general['seedname']}.h5")), "a") as archive:
            group = archive["DMFT_input"]["solver"]
            if "it_-1" not in group:
                group.create_group("it_-1")
            for key, value in entries.items():
                group["it_-1"][key] = value

    def solve(self, it: int) -> None:
        section = self.solver_params
        options = solve_options(section, it)
        options["measure_density_matrix"] = section["measure_density_matrix"]
        # The cycle puts the operators here.
        if section["measure_chi"] is not None:
            options["measure_O_tau"] = section["measure_O_tau"]
        if section["measure_pert_order"]:
            options["measure_pert_order"] = True
        self._set_weiss_field()
        if self.general_params["store_solver"] and mpi.is_master_node():
            self._store_input(options)
        self.triqs_solver.solve(self.h_int, **options)
        self._collect()

    def _collect(self) -> None:
        solver, section = self.triqs_solver, self.solver_params
        for name, source in (_FUNCTIONS | _RAW_FUNCTIONS).items():
            # The loop never reads the real axis, so the careful poles stand in for it.
            waits = name in REAL_AXIS
            found = (
                solver._on_real_axis(source, may_draw=False) if waits else getattr(solver, source)
            )
            assign(getattr(self, name), found)
        for name in _FUNCTIONS:
            self.sum_k.symm_deg_gf(getattr(self, name), ish=self.icrsh)
        for name in (*_BY_BLOCK, *(_HISTOGRAMS if section["measure_pert_order"] else ())):
            setattr(self, name, getattr(solver, name))
        if section["measure_density_matrix"]:
            self._collect_density_matrix()
        # Where the solver has warned that there is none, the archive still needs an entry.
        self.O_time = getattr(solver, "O_tau", "not available")
        if self._dlr is not None:
            for name, function in zip(_ON_DLR, on_dlr_meshes(solver, self._dlr), strict=True):
                self.sum_k.symm_deg_gf(function, ish=self.icrsh)
                setattr(self, name, function)

    def _collect_density_matrix(self) -> None:
        try:
            for name in _MANY_BODY:
                setattr(self, name, getattr(self.triqs_solver, name))
        except ValueError as error:
            self.solver_params["measure_density_matrix"] = False
            notice = f"measure_density_matrix is turned off, and Migdal's formula used: {error}"
            if mpi.is_master_node():
                warn(notice, InputWarning)

    def complete_copy(self, source: Any, flip_spins: bool) -> None:
        """For an impurity that solid_dmft copies from another, which it does only in part."""
        for name in ("Delta_time", "G_time_orig", "G_l", "Sigma_Refreq", "G_Refreq", "G0_Refreq"):
            if isinstance(source, DEDInterface) or name == "Delta_time":
                assign(getattr(self, name), getattr(source, name), flip_spins)
        for name in _BY_BLOCK:
            if (blocks := getattr(source, name, None)) is not None:
                setattr(self, name, {key: blocks[_partner(key, flip_spins)] for key in blocks})
        for name in _ON_DLR:
            if (function := getattr(source, name, None)) is not None:
                setattr(self, name, function.copy())
                assign(getattr(self, name), function, flip_spins)
        for name in (*_MANY_BODY, *_HISTOGRAMS):
            setattr(self, name, getattr(source, name, getattr(self, name)))


def _partner(block: str, flip_spins: bool) -> str:
    if not flip_spins:
        return block
    return block.replace("up", "down") if "up" in block else block.replace("down", "up")


def assign(target: Any, source: Any, flip_spins: bool = False) -> None:
    """By block name, since the order of the blocks can differ after a restart."""
    for name, g in target:
        g.data[...] = source[_partner(name, flip_spins)].data
