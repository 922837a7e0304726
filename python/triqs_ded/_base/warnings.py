"""The package's warning classes."""

import sys
import warnings
from types import FrameType


class DEDWarning(UserWarning):
    """Base class of all warnings from this package."""


class AccuracyWarning(DEDWarning):
    """The result cannot be trusted: a scale is not resolved, or its error is large."""


class ConvergenceWarning(DEDWarning):
    """The iteration for Σ₀ did not converge."""


class InputWarning(DEDWarning):
    """The input was usable, but had to be changed noticeably or may not mean what it says."""


def warn(message: str, category: type[DEDWarning]) -> None:
    """Warn, and point at the first caller outside the package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("triqs_ded"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
