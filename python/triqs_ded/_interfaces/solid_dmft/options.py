"""The [solver] section of a solid_dmft input file. This module needs no TRIQS."""

from typing import Any

from solid_dmft.io_tools import postproc_toml_dict, verify_input_params

from ..triqs.file_options import FILE_KEYWORDS

SOLVER_TYPE = "ded"

_DEFAULTS = {"type": SOLVER_TYPE} | dict.fromkeys(("idx_impurities", *FILE_KEYWORDS), "<none>")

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


def solve_options(section: dict[str, Any]) -> dict[str, Any]:
    return {name: section[name] for name in FILE_KEYWORDS if section.get(name) is not None}


def accept_solver_type() -> None:
    """solid_dmft lists the solver types in its default.toml, and again in its checks."""
    merge = postproc_toml_dict.merge_config_with_default
    verify = verify_input_params.verify_before_dmft_cycle

    def merge_with_defaults(config: Any, defaults: Any, *args: Any, **kwargs: Any) -> Any:
        extended = defaults | {"solver": [*defaults["solver"], _DEFAULTS]}
        return merge(config, extended, *args, **kwargs)

    def verify_as_hubbard_i(params: Any) -> None:
        """Hubbard-I has the same needs, and no options that the checks read."""
        sections, general = params["solver"], params["general"]
        if any(section["type"] == SOLVER_TYPE for section in sections):
            if general["gw_embedding"]:
                raise ValueError(f'the solver "{SOLVER_TYPE}" does not support gw_embedding')
            if general["beta"] is None:
                raise ValueError(
                    f'the solver "{SOLVER_TYPE}" needs general.beta: the loop runs on Matsubara '
                    "frequencies, and the real axis is written besides"
                )
        renamed = [s | {"type": "hubbardI"} if s["type"] == SOLVER_TYPE else s for s in sections]
        verify(params | {"solver": renamed})
        for section in sections:
            if section["type"] == SOLVER_TYPE:
                _require_static(general, section["idx_impurities"])

    postproc_toml_dict.merge_config_with_default = merge_with_defaults
    verify_input_params.verify_before_dmft_cycle = verify_as_hubbard_i
