"""What scripts and input files written for cthyb pass and read."""

import math
from dataclasses import fields
from numbers import Real
from typing import Any

from ..._base.checks import real_number, reject_unknown
from ..._results.solve import SOLVE_KEYWORDS
from .unsupported import DropRules

_TWO_PARTICLE = (
    *("G2_tau", "G2_iw", "G2_iw_nfft", "G2_iw_pp", "G2_iw_pp_nfft", "G2_iw_ph", "G2_iw_ph_nfft"),
    *("G2_iwll_pp", "G2_iwll_ph"),
)

IGNORED_OPTIONS = (
    *("n_cycles", "length_cycle", "n_warmup_cycles", "random_name", "verbosity"),
    *("partition_method", "quantum_numbers"),
    *("move_shift", "move_double", "move_global", "move_global_prob", "proposal_prob"),
    *("use_trace_estimator", "use_norm_as_weight", "performance_analysis", "nfft_buf_sizes"),
    *("det_init_size", "det_n_operations_before_check", "det_singular_threshold"),
    *("det_precision_warning", "det_precision_error"),
    *("perform_post_proc", "perform_tail_fit", "fit_max_moment", "fit_known_moments"),
    *("fit_min_n", "fit_max_n", "fit_min_w", "fit_max_w", "postprocess"),
    *("measure_G_tau", "measure_G_l", "measure_g_tau", "measure_g_l"),
    *("measure_O_tau", "measure_O_tau_min_ins", "measure_pert_order", "measure_density_matrix"),
    *(f"measure_{name}" for name in _TWO_PARTICLE),
    *("measure_G2_block_order", "measure_G2_blocks", "measure_G2_n_tau", "measure_G2_n_l"),
    *("measure_G2_n_bosonic", "measure_G2_n_fermionic", "measure_G2_iwll_nfft_buf_size"),
)

_PARTICLE_BOUNDS = ("loc_n_min", "loc_n_max")
"""They remove states from the impurity, so they are without effect only if they exclude none."""

FILE_KEYWORDS = (
    *(name for name in SOLVE_KEYWORDS if name not in ("comm", "checkpoint")),
    *(field.name for field in fields(DropRules)),
)
"""What a framework's input file may set. The framework supplies the ranks, and one checkpoint file
cannot serve a whole loop."""

MISSING_RESULTS = (
    *("density_matrix", "h_loc", "h_loc_diagonalization", "O_tau", "G_tau_accum"),
    *("asymmetry_G_tau", "perturbation_order", "perturbation_order_total", "performance_analysis"),
    *_TWO_PARTICLE,
)


def _require_all_states(options: dict[str, Any], n_modes: int) -> None:
    for name, sign, limit in zip(_PARTICLE_BOUNDS, (1, -1), (0, n_modes), strict=True):
        bound = options.get(name)
        if bound is None or bound == -sign * math.inf:
            continue
        if sign * (real_number(name, bound) - limit) > 0:
            raise ValueError(
                f"{name} = {bound} excludes states of the impurity, which holds 0 to {n_modes} "
                f"particles. DED cannot restrict them; omit {name} to solve the whole model"
            )


def sort_options(
    options: dict[str, Any], own: list[str], n_modes: int
) -> tuple[dict[str, Any], list[str]]:
    """The keywords for `solve`, and the names of those without effect."""
    reject_unknown(options, [*own, *SOLVE_KEYWORDS, *IGNORED_OPTIONS, *_PARTICLE_BOUNDS])
    _require_all_states(options, n_modes)
    passed = {name: value for name, value in options.items() if name in SOLVE_KEYWORDS}
    if isinstance(passed.get("max_time"), Real) and passed["max_time"] == -1:
        del passed["max_time"]
    return passed, [name for name in options if name not in SOLVE_KEYWORDS]
