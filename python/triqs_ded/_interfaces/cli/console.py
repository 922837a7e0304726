"""Prints on any terminal, in any locale, and on one rank only."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from ..._base.warnings import DEDWarning, InputWarning
from .errors import with_flags


class Console:
    def __init__(self, *, silent: bool) -> None:
        self._silent = silent
        self._warned: set[str] = set()
        self._held: list[Warning | str] | None = None
        self._failure: OSError | None = None

    def say(self, text: str) -> None:
        self._write(sys.stdout, text)

    def complain(self, kind: str, message: str) -> None:
        self._write(sys.stderr, f"triqs-ded: {kind}: {' '.join(message.splitlines())}")

    def warn(self, message: Warning | str, *_: Any) -> None:
        if self._held is not None and not isinstance(message, InputWarning):
            self._held.append(message)
            return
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

    @contextmanager
    def holding_doubts(self) -> Iterator[None]:
        """Warnings about a result wait for the end of the block, and so for its save."""
        held = self._held = []
        try:
            yield
        finally:
            self._held = None
            for message in held:
                self.warn(message)

    def require_written(self) -> None:
        if self._failure is not None:
            raise OSError(f"cannot write to the standard output: {self._failure.strerror}")

    def _write(self, stream: TextIO | None, text: str) -> None:
        if self._silent or stream is None:
            return
        encoding = stream.encoding or "utf-8"
        printable = text.encode(encoding, "backslashreplace").decode(encoding)
        try:
            print(printable, file=stream, flush=True)
        except OSError as error:
            # A log's disk is full or a reader such as `head` has left, but the files are wanted.
            if stream is sys.stdout and not isinstance(error, BrokenPipeError):
                self._failure = error
            with open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
