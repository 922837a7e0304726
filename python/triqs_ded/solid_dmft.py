"""Runs solid_dmft with this solver, which an input file selects with `type = "ded"`."""

import argparse
import sys
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

__all__ = ["register"]


def _require_a_matching_pair() -> None:
    pairs = "this needs solid_dmft 3.3 with TRIQS 3.3, or solid_dmft 4.0 with TRIQS 4"
    if missing := [name for name in ("triqs", "solid_dmft") if find_spec(name) is None]:
        raise ModuleNotFoundError(f"cannot find {' or '.join(missing)}; {pairs}")
    try:
        import_module("solid_dmft.io_tools")
        import_module("solid_dmft.dmft_cycle")
    except ImportError as error:
        raise ImportError(f"solid_dmft does not start ({error}); {pairs}") from error


@cache
def register() -> None:
    """Makes the solver known to solid_dmft. Call it on every rank, before the input is read."""
    _require_a_matching_pair()
    from ._interfaces.solid_dmft.hooks import join_cycle
    from ._interfaces.solid_dmft.options import accept_solver_type

    accept_solver_type()
    join_cycle()


def _draw(archive: Path, iteration: int | None) -> None:
    from ._interfaces.solid_dmft.spectrum import draw_spectra

    try:
        if not draw_spectra(archive, iteration):
            sys.exit(f"ERROR: that iteration of {archive} holds no solve of this solver")
    except (ValueError, OSError) as error:
        sys.exit(f"ERROR: {error}")


def _main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="triqs-ded-solid-dmft", description=__doc__)
    parser.add_argument("config", nargs="?", default="dmft_config.toml", help="the input file")
    parser.add_argument(
        "--spectrum",
        metavar="ARCHIVE",
        type=Path,
        help="run no loop, but draw the spectrum of an iteration in this archive",
    )
    parser.add_argument("--iteration", type=int, help="with --spectrum (default: the last)")
    args = parser.parse_args(argv)
    config = args.config
    if args.iteration is not None and args.spectrum is None:
        parser.error("--iteration needs --spectrum")
    if args.spectrum is None and not Path(config).is_file():
        parser.error(f"the input file {config} does not exist")
    try:
        register()
    except ImportError as error:
        sys.exit(f"ERROR: {error}")
    if args.spectrum is not None:
        return _draw(args.spectrum, args.iteration)
    from solid_dmft.main import main

    main(["solid_dmft", config])


if __name__ == "__main__":
    _main()
