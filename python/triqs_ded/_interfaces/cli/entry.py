"""Runs a command, and turns whatever ends it into one line and an exit code."""

import io
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout

from .commands import COMMANDS
from .console import Console
from .errors import CommandError, with_flags
from .launcher import detect_launch
from .parser import parse

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    launch = detect_launch()
    console = Console(silent=launch.rank != 0)
    if launch.obstacle:
        if launch.rank != 0:
            return 0
        console.complain("warning", launch.obstacle)
    try:
        try:
            with redirect_stdout(io.StringIO()) as help_text:
                args = parse(sys.argv[1:] if argv is None else argv)
        except SystemExit:
            console.say(help_text.getvalue().rstrip())
            return 0
        with console.showing_warnings():
            return COMMANDS[args.command](args, console, launch.comm)
    except KeyboardInterrupt:
        console.complain("stopped", "interrupted")
        if launch.comm is not None:
            # The other ranks may be waiting for this one.
            launch.comm.Abort(INTERRUPTED)
        return INTERRUPTED
    except CommandError as error:
        console.complain("error", str(error))
        return BAD_INPUT
    except (ValueError, TypeError, OSError, MemoryError, RuntimeError) as error:
        console.complain("error", with_flags(str(error) or type(error).__name__))
        return BAD_INPUT if isinstance(error, ValueError | TypeError) else FAILED
