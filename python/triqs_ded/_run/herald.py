"""Tells the user what a long solve is doing, and how long it will take."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_PATIENCE, _LONG_RUN = 10.0, 60.0
"""In seconds: a solve speaks up after the first, or at once if it expects to take the second."""
_WORTH_CORRECTING = 1.7
"""The factor by which the expected time must change to be told again."""


def _span(seconds: float) -> str:
    if seconds < 55:
        return f"{5 * round(seconds / 5)} seconds"
    count, unit = (seconds / 60, "minute") if seconds < 7200 else (seconds / 3600, "hour")
    return f"{count:.0f} {unit}{'s' if count >= 1.5 else ''}"


class Herald:
    """It writes to standard error, terminal or not: a log should show why nothing happens."""

    def __init__(self, silent: bool = True) -> None:
        self._silent, self._lock = silent, threading.Lock()
        self._start, self._doing, self._total, self._told = time.monotonic(), "", 0.0, 0.0

    @contextmanager
    def on_duty(self) -> Iterator[None]:
        """Speaks up in time, also while the solve is deep in one step."""
        self._start, self._doing, self._told = time.monotonic(), "", 0.0
        timer = threading.Timer(_PATIENCE, self._speak)
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()

    def expect(self, doing: str, seconds: float, *, is_guess: bool = False) -> None:
        """A guess is told only if nothing better is known when the user's patience ends."""
        elapsed = time.monotonic() - self._start
        self._doing, self._total = doing, elapsed + seconds
        if elapsed > _PATIENCE or (seconds > _LONG_RUN and not is_guess):
            self._speak()

    def _speak(self) -> None:
        with self._lock:
            total = max(self._total, 1.2 * _PATIENCE)
            is_news = not self._told / _WORTH_CORRECTING < total < self._told * _WORTH_CORRECTING
            if self._doing and is_news and not self._silent and sys.stderr:
                self._told = total
                notice = f"triqs_ded: {self._doing}; this solve will take about {_span(total)}"
                print(notice, file=sys.stderr, flush=True)
