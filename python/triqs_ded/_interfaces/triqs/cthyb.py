"""The keywords that scripts written for cthyb and hubbardI pass to `solve`."""

import math
from collections.abc import Mapping
from copy import copy
from numbers import Real
from typing import Any

import numpy as np

from ..._base.checks import choice, real_number, reject_unknown
from ..._base.warnings import InputWarning, warn
from ..._results.solve import SOLVE_KEYWORDS
from .parameters import SolveParametersT

FOUR_POINT = (
    *("G2_tau", "G2_iw", "G2_iw_nfft", "G2_iw_pp", "G2_iw_pp_nfft", "G2_iw_ph", "G2_iw_ph_nfft"),
    *("G2_iwll_pp", "G2_iwll_ph"),
)
NO_FOUR_POINT = (
    "DED has no four-point functions. For two operators of the form c_dag * c, use measure_O_tau "
    "or result.susceptibility"
)

_WITH_EFFECT: dict[str, Any] = {
    "h_loc0": None,
    "random_seed": 0,
    "max_time": -1,
    "measure_density_matrix": False,
    "measure_O_tau": None,
    "partition_method": "autopartition",
    "quantum_numbers": [],
}
_WITHOUT_EFFECT: dict[str, Any] = {
    "length_cycle": 50,
    "n_warmup_cycles": 5000,
    "random_name": "",
    "verbosity": 3,
    "loc_n_min": 0,
    "loc_n_max": 2**31 - 1,
    "initial_configuration": None,
    "move_shift": True,
    "move_double": True,
    "move_global": {},
    "move_global_prob": 0.05,
    "proposal_prob": {},
    "use_trace_estimator": False,
    "use_norm_as_weight": False,
    "performance_analysis": False,
    "det_init_size": 100,
    "det_n_operations_before_check": 100,
    "det_precision_warning": 1e-8,
    "det_precision_error": 1e-5,
    "det_singular_threshold": -1.0,
    "measure_G_tau": True,
    "measure_G_l": False,
    "measure_O_tau_min_ins": 10,
    "measure_pert_order": False,
    **{f"measure_{name}": False for name in FOUR_POINT},
    "measure_G2_block_order": "AABB",
    "measure_G2_blocks": [],
    "measure_G2_n_tau": 10,
    "measure_G2_n_bosonic": 30,
    "measure_G2_n_fermionic": 30,
    "measure_G2_n_l": 20,
    "measure_G2_iwll_nfft_buf_size": 100,
    "nfft_buf_sizes": {},
}
_DEFAULTS = _WITH_EFFECT | _WITHOUT_EFFECT

_WITHOUT_DEFAULT = (
    *("n_cycles", "measure_g_tau", "measure_g_l", "measure_F_tau", "worm_eta", "worm_prob"),
    *("perform_post_proc", "perform_tail_fit", "fit_max_moment", "fit_known_moments"),
    *("fit_min_n", "fit_max_n", "fit_min_w", "fit_max_w", "postprocess"),
)
"""They have no effect either."""
_OF_HUBBARD_I = ("calc_gtau", "calc_gw", "calc_gl", "calc_dm")
"""They ask for results that are always there."""


def _is_default(name: str, value: Any) -> bool:
    if name not in _DEFAULTS:
        return False
    if isinstance(_DEFAULTS[name], list | dict):
        return isinstance(value, list | dict | set) and not value
    return isinstance(value, Real | str | None) and bool(value == _DEFAULTS[name])


def with_defaults(given: Mapping[str, Any]) -> SolveParametersT:
    filled = {name: copy(value) for name, value in _DEFAULTS.items()}
    for name, value in given.items():
        if value is not None:
            filled[name] = value.copy() if isinstance(value, np.ndarray) else value
    return SolveParametersT(filled)


def without_defaults(parameters: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in parameters.items() if not _is_default(name, value)}


def require_all_states(options: Mapping[str, Any], n_modes: float) -> None:
    """The bounds remove states from the impurity, so they may only be given if they remove none."""
    for name, sign, limit in (("loc_n_min", 1, 0), ("loc_n_max", -1, n_modes)):
        bound = options.get(name)
        if bound is None or bound == -sign * math.inf:
            continue
        if sign * (real_number(name, bound) - limit) > 0:
            raise ValueError(
                f"{name} = {bound} excludes states of the impurity, which holds 0 to "
                f"{'any number of' if n_modes == math.inf else n_modes} particles. DED cannot "
                f"restrict them; omit {name} to solve the whole model"
            )


def partition_method(parameters: Mapping[str, Any]) -> str:
    methods = ("autopartition", "quantum_numbers", "none")
    method = choice("partition_method", parameters["partition_method"], methods)
    if method == "quantum_numbers" and not len(parameters["quantum_numbers"]):
        raise ValueError("partition_method='quantum_numbers' needs a list of quantum_numbers")
    return method


def warn_of_unknown_partition(parameters: Mapping[str, Any]) -> None:
    try:
        partition_method(parameters)
    except (TypeError, ValueError) as error:
        warn(f"there will be no h_loc_diagonalization or density_matrix: {error}", InputWarning)


def sort_options(
    options: dict[str, Any], own: list[str], n_modes: int
) -> tuple[dict[str, Any], list[str]]:
    """The keywords for `solve`, and the names of those that were set without effect."""
    reject_unknown(options, [*own, *SOLVE_KEYWORDS, *_DEFAULTS, *_WITHOUT_DEFAULT, *_OF_HUBBARD_I])
    require_all_states(options, n_modes)
    passed = {name: value for name, value in options.items() if name in SOLVE_KEYWORDS}
    if _is_default("max_time", passed.get("max_time")):
        del passed["max_time"]
    idle = (*_WITHOUT_EFFECT, *_WITHOUT_DEFAULT)
    return passed, [name for name in without_defaults(options) if name in idle]


def warn_of_idle_options(names: list[str], solver: str = "cthyb") -> None:
    if names:
        warn(
            f"these options of {solver} have no effect on DED: {', '.join(names)}. Its accuracy "
            "is set by tolerance, n_sites and n_samples",
            InputWarning,
        )


def warn_of_four_point_functions(names: list[str]) -> None:
    if asked := [name for name in FOUR_POINT if f"measure_{name}" in names]:
        warn(f"there will be no {', '.join(asked)}: {NO_FOUR_POINT}", InputWarning)
