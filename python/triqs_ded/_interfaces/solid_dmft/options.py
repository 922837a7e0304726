"""The [solver] section of a solid_dmft input file. This module needs no TRIQS."""

import math
from typing import Any

from solid_dmft.dmft_tools.matheval import MathExpr
from solid_dmft.io_tools import postproc_toml_dict, verify_input_params

from ..._base.checks import choice, integer, positive_number, real_number
from ..triqs.cthyb import require_all_states, warn_of_idle_options
from ..triqs.file_options import FILE_KEYWORDS, check_values

SOLVER_TYPE = "ded"

_UNSET = "<none>"
_FORMER_TYPES = ("cthyb", "ctseg", "ctint", "hubbardI")
"""A section that was written for one of these needs only its type changed."""
_SWITCHES = (
    *("measure_density_matrix", "measure_pert_order", "measure_G_l", "legendre_fit"),
    *("crm_dyson_solver", "delta_interface", "diag_delta"),
)
_WITH_EFFECT = (
    *("type", "idx_impurities", *FILE_KEYWORDS, *_SWITCHES),
    *("n_l", "measure_chi", "crm_dlr_wmax", "crm_dlr_eps"),
)
_DYNAMIC = {"h_int_type": ("dyn_density_density", "dyn_full"), "dc_type": ("crpa_dynamic",)}


def _require_static(general: dict[str, Any], impurities: list[int] | None) -> None:
    """A setting is one value for all impurities, or a list with a value for each."""
    for key, dynamic in _DYNAMIC.items():
        values = general[key] if isinstance(general[key], list) else [general[key]]
        for index, value in enumerate(values):
            is_ours = impurities is None or len(values) == 1 or index in impurities
            if is_ours and value in dynamic and (key != "dc_type" or general["dc"]):
                raise ValueError(
                    f'the solver "{SOLVER_TYPE}" does not support {key} = "{value}": its '
                    "interaction is static, so the dynamic screening would be lost; choose a "
                    f"static {key}"
                )


def _seed(expression: str, iteration: int) -> int:
    """That of rank 0, since one seed fixes the samples of all ranks."""
    try:
        return int(MathExpr(expression)(it=iteration, rank=0))
    except (SyntaxError, ValueError, TypeError, NameError, ArithmeticError):
        raise ValueError(
            f'random_seed = "{expression}" has no value in iteration {iteration}; give a whole '
            'number, or a formula in it and rank such as "123 * it + 34 * rank"'
        ) from None


def solve_options(section: dict[str, Any], iteration: int = 1) -> dict[str, Any]:
    options = {name: section[name] for name in FILE_KEYWORDS if section.get(name) is not None}
    if isinstance(options.get("random_seed"), str):
        options["random_seed"] = _seed(options["random_seed"], iteration)
    return options


def dlr_cutoffs(section: dict[str, Any], general: dict[str, Any]) -> tuple[float, float]:
    def cutoff(key: str) -> float:
        value = general[key] if section.get(f"crm_{key}") is None else section[f"crm_{key}"]
        if value is None:
            raise ValueError(f"crm_dyson_solver needs general.{key}")
        return positive_number(key, value)

    return cutoff("dlr_wmax"), cutoff("dlr_eps")


def _check_values(section: dict[str, Any], general: dict[str, Any]) -> None:
    check_values(solve_options(section))
    # The number of orbitals is not known yet, so loc_n_max waits for the solver.
    require_all_states({"loc_n_min": section["loc_n_min"]}, math.inf)
    if section["loc_n_max"] is not None:
        real_number("loc_n_max", section["loc_n_max"])
    for key in _SWITCHES:
        if not isinstance(section[key], bool | None):
            raise TypeError(f"{key} must be true or false, not {section[key]!r}")
    if section["n_l"] is not None:
        integer("n_l", section["n_l"], 1)
    if section["measure_chi"] is not None:
        choice("measure_chi", section["measure_chi"], ("SzSz", "NN"))
    if section["crm_dyson_solver"]:
        dlr_cutoffs(section, general)


def _check_general(general: dict[str, Any]) -> None:
    if general["gw_embedding"]:
        raise ValueError(f'the solver "{SOLVER_TYPE}" does not support gw_embedding')
    if general["beta"] is None:
        raise ValueError(
            f'the solver "{SOLVER_TYPE}" needs general.beta: the loop runs on Matsubara '
            "frequencies, and the real axis is written besides"
        )
    integer("n_w", general["n_w"], 2)
    window = general["w_range"]
    if not (isinstance(window, list) and len(window) == 2) or not (
        real_number("w_range", window[0]) < real_number("w_range", window[1])
    ):
        raise ValueError(f"w_range = {window!r}; give [low, high] with low < high")


def _defaults(sections: list[dict[str, Any]]) -> dict[str, Any]:
    keys = [key for section in sections if section["type"] in _FORMER_TYPES for key in section]
    # The cycle compares with this threshold.
    given = {"type": SOLVER_TYPE, "off_diag_threshold": 0.0}
    return dict.fromkeys((*_WITH_EFFECT, *keys), _UNSET) | given


def accept_solver_type() -> None:
    """solid_dmft lists the solver types in its default.toml, and again in its checks."""
    merge = postproc_toml_dict.merge_config_with_default
    verify = verify_input_params.verify_before_dmft_cycle

    def merge_with_defaults(config: Any, defaults: Any, *args: Any, **kwargs: Any) -> Any:
        extended = defaults | {"solver": [*defaults["solver"], _defaults(defaults["solver"])]}
        params = merge(config, extended, *args, **kwargs)
        for section in params["solver"]:
            if section["type"] == SOLVER_TYPE and section["measure_density_matrix"] is None:
                section["measure_density_matrix"] = bool(params["general"]["calc_energies"])
        return params

    def verify_as_hubbard_i(params: Any) -> None:
        """Hubbard-I has the same needs, and no options that the checks read."""
        sections, general = params["solver"], params["general"]
        ours = [section for section in sections if section["type"] == SOLVER_TYPE]
        if ours:
            _check_general(general)
        renamed = [s | {"type": "hubbardI"} if s["type"] == SOLVER_TYPE else s for s in sections]
        verify(params | {"solver": renamed})
        for section in ours:
            _require_static(general, section["idx_impurities"])
            _check_values(section, general)
            idle = [k for k, x in section.items() if x is not None and k not in _WITH_EFFECT]
            warn_of_idle_options(idle, "other solvers")

    postproc_toml_dict.merge_config_with_default = merge_with_defaults
    verify_input_params.verify_before_dmft_cycle = verify_as_hubbard_i
