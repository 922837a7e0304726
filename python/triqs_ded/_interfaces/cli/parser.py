"""The commands and their flags."""

import argparse
import math
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from ... import __version__
from ..._base.checks import suggestion
from . import values
from .errors import CommandError
from .outputs import FORMATS, MOST_ROWS

_NEGATIVE_NUMBER = re.compile(r"-(\.?\d|inf$|nan$)", re.IGNORECASE)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **keywords: Any) -> None:
        super().__init__(allow_abbrev=False, **keywords)

    def error(self, message: str) -> NoReturn:
        raise CommandError(f"{message.removeprefix('argument ')} (see {self.prog} --help)")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="triqs-ded",
        description="Solves Anderson impurity models by Distributional Exact Diagonalization.",
        epilog="Example: triqs-ded solve --U 3 --eps-d -1.5 --gamma 0.3",
    )
    parser.add_argument("--version", action="version", version=f"triqs-ded {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, add_flags, purpose in (
        ("solve", _solve_flags, "solve one impurity"),
        ("dmft", _dmft_flags, "run DMFT for the Hubbard model on the Bethe lattice"),
        ("show", _show_flags, "print a saved result, and write its tables and plot anew"),
        ("extend", _extend_flags, "add samples to a saved result"),
    ):
        add_flags(commands.add_parser(name, help=purpose, description=purpose))
    if argv and argv[0] in commands.choices:
        _reject_unknown_flags(commands.choices[argv[0]], argv[1:])
    # argparse takes -1.5e0 for a flag, but nothing that starts with a space.
    words = [f" {word}" if _NEGATIVE_NUMBER.match(word) else word for word in argv]
    return parser.parse_args(words or ["--help"])


def _reject_unknown_flags(parser: argparse.ArgumentParser, words: Sequence[str]) -> None:
    """Comes first, as argparse would report a misspelt flag as a missing one."""
    known = re.findall(r"--\w[\w-]*", parser.format_help())
    for name in (word.partition("=")[0] for word in words):
        if re.fullmatch(r"--\w[\w-]*|-[UJ]", name) and name not in known:
            parser.error(f"unknown flag {name}; {suggestion(name, known)}")


def _solve_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("impurity").add_argument
    add("--U", type=values.finite, required=True, help="the interaction")
    add(
        "--eps-d",
        type=values.finite,
        nargs="+",
        metavar="E",
        help="the level, measured from the chemical potential; one for each orbital",
    )
    add("--J", type=values.finite, default=0.0, help="Hund's coupling, for several orbitals")
    add("--field", type=values.finite, default=0.0, metavar="H", help="adds -H (n_up - n_down)")
    add(
        "--beta",
        type=values.positive_or_infinite,
        help="the inverse temperature (default: that of Matsubara input, or else inf)",
    )
    _bath_flags(parser)
    _reading_flags(parser)
    add = _ensemble_flags(parser).add_argument
    add(
        "--sigma0", type=values.finite, nargs="+", metavar="S", help="fixes the reference potential"
    )
    add = _run_flags(parser).add_argument
    add("--checkpoint", metavar="FILE", help="saves the run as it goes; the same command resumes")
    add("--dry-run", action="store_true", help="read and check everything, and do not solve")
    _output_flags(parser, "ded")


def _bath_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("bath (one of the first five)")
    add = group.add_mutually_exclusive_group(required=True).add_argument
    add("--gamma", type=values.positive, help="a flat band with Im Delta = -GAMMA")
    add("--semicircle", action="store_true", help="a semicircular band")
    add("--energies", type=values.finite, nargs="+", metavar="E", help="discrete bath levels")
    add("--atom", action="store_true", help="no bath")
    add("--delta", metavar="FILE", help="a text table or a TRIQS archive")
    add = group.add_argument
    add(
        "--half-bandwidth",
        type=values.positive_or_infinite,
        metavar="D",
        help="of the flat band (default: inf) or the semicircle (default: 1)",
    )
    add("--coupling", type=values.positive, metavar="V", help="to the semicircle (default: 0.5)")
    add("--couplings", type=values.finite, nargs="+", metavar="V", help="to the discrete levels")


def _reading_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "reading --delta (needed only where it is ambiguous)"
    ).add_argument
    add(
        "--columns",
        metavar="ROLES",
        help="a role for each column of a table, such as w,re,im: w, re, im, "
        "gamma (-Im Delta), rho (-Im Delta / pi) or skip; w,re,im,re,im is two functions",
    )
    add("--axis", choices=("real", "matsubara", "tau"), help="what the column w of a table holds")
    add(
        "--sign",
        choices=("conjugate", "negate"),
        help="what turns data with a positive imaginary part into the retarded function",
    )
    add(
        "--quantity",
        type=str.lower,
        choices=("delta", "g0"),
        help="what the file holds; G0 includes the level, so it goes without --eps-d",
    )
    add(
        "--hartree-shift",
        type=values.finite,
        nargs="+",
        metavar="S",
        help="the Hartree term in G0 = 1 / (z - eps_d - S - Delta), such as U / 2",
    )
    add("--path", help="the Gf or BlockGf in an archive")
    add("--block", nargs="+", metavar="NAME", help="one block for both spins, or up and then down")
    add(
        "--orbital",
        type=values.whole(0),
        nargs="+",
        metavar="I",
        help="in a block or among the functions of a table, counted from 0",
    )
    add(
        "--spin-orbitals",
        action="store_const",
        const=True,
        help="the block or table holds both spins; --orbital lists all up spins first",
    )


def _dmft_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("lattice").add_argument
    add("--U", type=values.finite, required=True, help="the interaction")
    add("--mu", type=values.finite, help="the chemical potential (default: U / 2, half filling)")
    add(
        "--beta",
        type=values.positive_or_infinite,
        default=math.inf,
        help="the inverse temperature (default: inf)",
    )
    add("--half-bandwidth", type=values.positive, default=1.0, metavar="D", help="(default: 1)")
    add = parser.add_argument_group("loop").add_argument
    add(
        "--start",
        default="metal",
        help="metal (the default), insulator, or the .h5 file of an earlier loop",
    )
    add(
        "--mixing",
        type=values.share,
        default=1.0,
        metavar="SHARE",
        help="of the new Delta in the next one (default: 1)",
    )
    add(
        "--tolerance",
        type=values.positive,
        default=1e-3,
        metavar="CHANGE",
        help="for the largest change of D G(iw) in an iteration (default: 1e-3)",
    )
    add("--max-iterations", type=values.whole(1), default=50, metavar="N", help="(default: 50)")
    _ensemble_flags(parser)
    add = _run_flags(parser, "start no iteration after this time").add_argument
    add("--checkpoint", metavar="FILE", help="saves each iteration; the same command resumes")
    _output_flags(parser, "dmft")


def _show_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="a saved result")
    _output_flags(parser, "no files", ["table", "png"])


def _extend_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="a saved result")
    parser.add_argument(
        "--n-samples", type=values.whole(1), required=True, metavar="N", help="the draws to add"
    )
    _run_flags(parser)
    _output_flags(parser, "the file's name with _extended")


def _ensemble_flags(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("ensemble (chosen for the problem by default)")
    add = group.add_argument
    add(
        "--solver-tolerance",
        type=values.positive,
        metavar="ERROR",
        help="the largest error of G(iw) to accept",
    )
    add("--n-sites", type=values.whole(1), metavar="N", help="for each orbital, itself included")
    add(
        "--n-samples",
        type=values.whole(1),
        metavar="N",
        help="the draws for the real axis, kept or not",
    )
    add("--sampling", choices=("matched", "independent"), help="independent is the published one")
    add("--constraint", type=values.constraint, help="on, off, auto, or a strength from 0 to 1")
    add(
        "--pole-window",
        type=values.finite,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="where independent sampling may put its poles",
    )
    add("--random-seed", type=values.whole(0), metavar="N", help="(default: 0)")
    return group


def _run_flags(
    parser: argparse.ArgumentParser, at_max_time: str = "stop sampling, and keep what is done"
) -> Any:
    group = parser.add_argument_group("run")
    add = group.add_argument
    add("--n-threads", type=values.whole(1), metavar="N", help="for each rank (default: all cores)")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a bar (default: on a terminal only)",
    )
    add("--max-time", type=values.positive_or_infinite, metavar="SECONDS", help=at_max_time)
    return group


def _output_flags(
    parser: argparse.ArgumentParser, prefix: str, formats: Sequence[str] = ("h5", "table", "png")
) -> None:
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="PREFIX", help=f"the start of the file names (default: {prefix})")
    add(
        "--formats",
        nargs="+",
        choices=(*FORMATS, "none"),
        default=formats,
        metavar="FORMAT",
        help=f"among {', '.join(FORMATS)}; or none (default: {' '.join(formats)})",
    )
    add("--broadening", type=values.non_negative, help="of each pole, relative to its energy")
    add("--eta", type=values.non_negative, help="an imaginary part for the real frequencies")
    add(
        "--w-max",
        type=values.positive,
        metavar="W",
        help="makes the table's real grid uniform, from -W to W",
    )
    rows = values.whole(2, MOST_ROWS)
    add("--n-w", type=rows, default=1001, metavar="N", help="real frequencies (default: 1001)")
    add("--n-iw", type=rows, default=256, metavar="N", help="imaginary frequencies (default: 256)")
