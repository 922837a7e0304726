"""Reads baths from files. What a file leaves open is asked for, never guessed."""

from .baths import FileBaths, read_baths
from .curves import Hints

__all__ = ["FileBaths", "Hints", "read_baths"]
