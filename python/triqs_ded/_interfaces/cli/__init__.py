"""The command `triqs-ded`."""

from .entry import main

__all__ = ["main"]
