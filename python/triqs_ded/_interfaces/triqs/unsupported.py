"""Decides about the terms that the solver leaves out."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base.checks import non_negative_number
from ..._base.warnings import InputWarning, warn
from .table import Yardstick


@dataclass(frozen=True, kw_only=True)
class DropRules:
    drop_unsupported: bool = False
    """Drop pairing and three-body terms with a warning, whatever their size."""
    off_diag_threshold: float = 0.0
    """Off-diagonal one-body terms below this are set to zero without a word."""
    imag_threshold: float = 0.0
    """Likewise, the imaginary parts of the Hamiltonian."""


def make_drop_rules(
    drop_unsupported: Any, off_diag_threshold: Any, imag_threshold: Any
) -> DropRules:
    if not isinstance(drop_unsupported, bool | np.bool_):
        raise TypeError(f"drop_unsupported must be True or False, not {drop_unsupported!r}")
    return DropRules(
        drop_unsupported=bool(drop_unsupported),
        off_diag_threshold=non_negative_number("off_diag_threshold", off_diag_threshold),
        imag_threshold=non_negative_number("imag_threshold", imag_threshold),
    )


@dataclass(frozen=True, eq=False)
class TermFilter:
    """Lets rounding errors pass, warns of noise and of tiny terms, and refuses the rest."""

    yardstick: Yardstick
    rules: DropRules

    def drop_noise(self, what: str, size: float, threshold: float = 0.0) -> None:
        if size > max(self.yardstick.rounding, threshold):
            warn(f"{what}, of size {size:.3g}; this was dropped as noise", InputWarning)

    def drop(self, what: str, size: float) -> None:
        """For a term that the solver cannot represent."""
        found = f"{what}, of size {size:.3g}"
        if size <= self.yardstick.tiny:
            self.drop_noise(what, size)
        elif self.rules.drop_unsupported:
            warn(f"{found}; this was dropped, as drop_unsupported asks", InputWarning)
        else:
            raise ValueError(
                f"{found}. This cannot be solved; pass drop_unsupported=True to solve without it"
            )
