"""The [impurity_solver] section of a DCore input file."""

import ast
from collections.abc import Mapping
from typing import Any

from ..._base.checks import reject_unknown
from ..triqs.file_options import FILE_KEYWORDS, check_values

SOLVER_NAME = "TRIQS/ded"


def _literal(text: str) -> Any:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def read_options(section: Mapping[str, str]) -> dict[str, Any]:
    """DCore's own reader skips a key without a {type}, and takes `key{bool} = False` as true."""
    options = {
        key.partition("{")[0].strip(): _literal(text)
        for key, text in section.items()
        if key not in ("name", "basis_rotation")
    }
    reject_unknown(options, FILE_KEYWORDS)
    check_values(options)
    return options
