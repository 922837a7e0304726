"""The keywords that scripts written for ctseg pass to `solve_generic`, beyond those of cthyb."""

from typing import Any

import numpy as np

from .cthyb import NO_FOUR_POINT

_MOVES = (
    *("insert", "remove", "double_insert", "double_remove", "move", "split", "regroup"),
    *("insert_spin", "remove_spin", "split_spin", "regroup_spin"),
)
_MEASUREMENTS = (
    *("densities", "average_sign", "state_hist", "dyn_corr"),
    *("nn_static", "nn_tau", "nn_nu_dlr", "Sperp_tau", "Sperp_asym_tau"),
)
_FOUR_POINT = ("measure_g2w", "measure_g3w")
_RETARDED = ("D0_iw", "Jperp_iw")
_WITHOUT_EFFECT = (
    *(f"move_{name}_segment" for name in _MOVES),
    *(f"measure_{name}" for name in _MEASUREMENTS),
    *("move_swap_spin_lines", "histogram_max_order", "visualize_config"),
    *("n_tau_bosonic", "n_tau_G", "n_tau_chi2", "n_w_b_vertex", "n_w_f_vertex"),
    *("dlr_omega_max", "dlr_eps", "dlr_epsilon", "analytic_hf", "truncate_uchi"),
)


def _vanishes(container: Any) -> bool:
    if type(container).__name__ in ("BlockGf", "Block2Gf"):
        return all(_vanishes(g) for _, g in container)
    return container is None or (hasattr(container, "mesh") and not np.any(container.data))


def take_keywords(params: dict[str, Any]) -> list[str]:
    """Removes them from `params`, and returns the names of those without effect."""
    for name in _RETARDED:
        if not _vanishes(params.pop(name, None)):
            raise ValueError(
                f"{name} is a retarded interaction, which DED cannot solve; leave it out to solve "
                "the static h_int alone"
            )
    for name in _FOUR_POINT:
        if params.pop(name, False):
            raise ValueError(f"{name} cannot be done: {NO_FOUR_POINT}")
    idle = [name for name in params if name in _WITHOUT_EFFECT]
    for name in idle:
        del params[name]
    return idle
