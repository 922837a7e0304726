"""Prints on any terminal, in any locale, and on one rank only."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from ..._base.warnings import DEDWarning
from .errors import with_flags


class Console:
    def __init__(self, *, silent: bool) -> None:
        self._silent = silent
        self._warned: set[str] = set()

    def say(self, text: str) -> None:
        self._write(sys.stdout, text)

    def complain(self, kind: str, message: str) -> None:
        self._write(sys.stderr, f"triqs-ded: {kind}: {' '.join(message.splitlines())}")

    def warn(self, message: Warning | str, *_: Any) -> None:
        text = with_flags(str(message))
        if text not in self._warned:
            self._warned.add(text)
            self.complain("warning", text)

    @contextmanager
    def showing_warnings(self) -> Iterator[None]:
        with warnings.catch_warnings():
            warnings.simplefilter("always", DEDWarning)
            warnings.showwarning = self.warn  # type: ignore[assignment]
            yield

    def _write(self, stream: TextIO | None, text: str) -> None:
        if self._silent or stream is None:
            return
        encoding = stream.encoding or "utf-8"
        printable = text.encode(encoding, "backslashreplace").decode(encoding)
        try:
            print(printable, file=stream, flush=True)
        except BrokenPipeError:
            # A reader such as `head` has left, but the files are still wanted.
            with open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
