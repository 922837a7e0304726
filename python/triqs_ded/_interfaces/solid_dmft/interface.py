"""The class that solid_dmft keeps for each impurity."""

from typing import Any

from solid_dmft.dmft_tools.solvers.abstractdmftsolver import AbstractDMFTSolver

from ... import __version__
from ..triqs.solver import DEDSolver
from .options import solve_options


class DEDInterface(AbstractDMFTSolver):  # type: ignore[misc]
    version = __version__
    git_hash = "unknown"

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        general = self.general_params
        self._init_ImFreq_objects()
        self.triqs_solver_params = solve_options(self.solver_params)
        self.triqs_solver = DEDSolver(
            general["beta"],
            self.sum_k.gf_struct_solver_list[self.icrsh],
            general["n_iw"],
            general["n_tau"],
            n_w=general["n_w"],
            w_min=general["w_range"][0],
            w_max=general["w_range"][1],
            idelta=general["eta"],
        )
        self.Sigma_Refreq = self.triqs_solver.Sigma_w.copy()
        self.G_Refreq = self.triqs_solver.G_w.copy()

    def solve(self, **kwargs: Any) -> None:
        _assign(self.triqs_solver.G0_iw, self.G0_freq)
        self.triqs_solver.solve(self.h_int, **self.triqs_solver_params)
        self.postprocess()

    def postprocess(self) -> None:
        solver = self.triqs_solver
        _assign(self.G_freq_unsym, solver.G_iw)
        for target, source in (
            (self.Sigma_freq, solver.Sigma_iw),
            (self.G_freq, solver.G_iw),
            (self.G_time, solver.G_tau),
            (self.Sigma_Refreq, solver.Sigma_w),
            (self.G_Refreq, solver.G_w),
        ):
            _assign(target, source)
            self.sum_k.symm_deg_gf(target, ish=self.icrsh)

    def copy_real_axis(self, source: "DEDInterface", flip_spins: bool) -> None:
        """For an impurity that solid_dmft copies from another, instead of solving it."""
        _assign(self.Sigma_Refreq, source.Sigma_Refreq, flip_spins)
        _assign(self.G_Refreq, source.G_Refreq, flip_spins)


def _assign(target: Any, source: Any, flip_spins: bool = False) -> None:
    """By block name, since the order of the blocks can differ after a restart."""
    for name, g in target:
        flipped = name.replace("up", "down") if "up" in name else name.replace("down", "up")
        g.data[...] = source[flipped if flip_spins else name].data
