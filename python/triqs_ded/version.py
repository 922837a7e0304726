"""The version, under the names by which scripts for TRIQS's solvers record it."""

from . import __version__
from ._interfaces.triqs.containers import optional_module

__all__ = [
    "show_git_hash",
    "show_version",
    "triqs_cthyb_hash",
    "triqs_ded_hash",
    "triqs_hash",
    "triqs_hubbardI_hash",
    "version",
]

version = __version__
triqs_hash: str = getattr(optional_module("triqs.version"), "git_hash", "")
"""The commit of the installed TRIQS; empty without one."""
triqs_ded_hash = triqs_cthyb_hash = triqs_hubbardI_hash = f"triqs_ded {version}"
"""A release stands in for a commit, and says which solver wrote the record."""


def show_version() -> None:
    print(f"triqs_ded {version}")


def show_git_hash() -> None:
    print(
        f"{triqs_ded_hash}, " + (f"with TRIQS at {triqs_hash}" if triqs_hash else "without TRIQS")
    )
