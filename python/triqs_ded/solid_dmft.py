"""Runs solid_dmft with this solver, which an input file selects with `type = "ded"`."""

import argparse
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

__all__ = ["register"]


def register() -> None:
    """Makes the solver known to solid_dmft. Call it on every rank, before the input is read."""
    if missing := [name for name in ("triqs", "solid_dmft") if find_spec(name) is None]:
        raise ModuleNotFoundError(
            f"cannot find {' or '.join(missing)}; this needs solid_dmft 4.0 and its TRIQS"
        )
    from solid_dmft.dmft_tools.solver import interfaces_dict

    from ._interfaces.solid_dmft.archive import archive_real_axis
    from ._interfaces.solid_dmft.interface import DEDInterface
    from ._interfaces.solid_dmft.options import SOLVER_TYPE, accept_solver_type

    if SOLVER_TYPE not in interfaces_dict:
        interfaces_dict[SOLVER_TYPE] = DEDInterface
        accept_solver_type()
        archive_real_axis()


def _main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="triqs-ded-solid-dmft", description=__doc__)
    parser.add_argument("config", nargs="?", default="dmft_config.toml", help="the input file")
    config = parser.parse_args(argv).config
    if not Path(config).is_file():
        parser.error(f"the input file {config} does not exist")
    try:
        register()
    except ModuleNotFoundError as error:
        sys.exit(f"ERROR: {error}")
    from solid_dmft.main import main

    main(["solid_dmft", config])


if __name__ == "__main__":
    _main()
