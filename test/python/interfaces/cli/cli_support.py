"""What the tests of the command share."""

import io
import shlex
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import numpy as np

from triqs_ded._interfaces.cli import main

DATA = Path(__file__).parents[3] / "data"
ARCHIVE = DATA / "tables" / "triqs_archive.h5"
SMALL = "--n-sites 3 --n-samples 32 --n-threads 1"
W = np.linspace(-1.5, 1.5, 61)
WN = (2 * np.arange(40) + 1) * np.pi / 20


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


def run(line: str) -> Outcome:
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        code = main(shlex.split(line))
    return Outcome(code, out.getvalue(), err.getvalue())


def refusal(line: str) -> str:
    """The one line with which the command fails."""
    code, _, err = run(line)
    assert code in (1, 2)
    assert err.startswith("triqs-ded: error: ")
    assert err.count("\n") == 1
    return err


def semicircle(z, centre=0.2):
    z = z - centre + 1e-14j
    return 0.5 / (z + np.sqrt(z - 1) * np.sqrt(z + 1))
