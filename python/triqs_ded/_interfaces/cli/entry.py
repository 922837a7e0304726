"""Runs a command, and turns whatever ends it into one line and an exit code."""

import io
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import Any

from .commands import COMMANDS
from .console import Console
from .errors import CommandError, with_flags
from .interrupts import INTERRUPTED, is_interrupt
from .launcher import detect_launch
from .parser import parse

FAILED, BAD_INPUT = 1, 2


def _run(argv: Sequence[str], console: Console, comm: Any) -> int:
    try:
        with redirect_stdout(io.StringIO()) as help_text:
            args = parse(argv)
    except SystemExit:
        console.say(help_text.getvalue().rstrip())
        return 0
    with console.showing_warnings():
        return COMMANDS[args.command](args, console, comm)


def run_command(argv: Sequence[str]) -> int:
    launch = detect_launch()
    console = Console(silent=launch.rank != 0)
    if launch.obstacle:
        if launch.rank != 0:
            return 0
        console.complain("warning", launch.obstacle)
    try:
        code = _run(argv, console, launch.comm)
        console.require_written()
        return code
    except BaseException as error:
        if is_interrupt(error):
            console.complain("stopped", "interrupted")
            if launch.comm is not None:
                # The other ranks may be waiting for this one.
                launch.comm.Abort(INTERRUPTED)
            return INTERRUPTED
        if not isinstance(error, ValueError | TypeError | OSError | MemoryError | RuntimeError):
            raise
        message = str(error) or type(error).__name__
        is_worded = isinstance(error, CommandError | OSError)
        console.complain("error", message if is_worded else with_flags(message))
        return BAD_INPUT if isinstance(error, ValueError | TypeError) else FAILED
