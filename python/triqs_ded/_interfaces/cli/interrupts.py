"""Ctrl-C."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

INTERRUPTED = 130


@contextmanager
def deferring_interrupts() -> Iterator[None]:
    """Ctrl-C takes effect at the end of the block, or at once if it comes twice."""
    is_usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_usual or threading.current_thread() is not threading.main_thread():
        yield
        return

    signal.signal(
        signal.SIGINT, lambda *_: signal.signal(signal.SIGINT, signal.default_int_handler)
    )
    try:
        yield
    finally:
        came = (
            signal.signal(signal.SIGINT, signal.default_int_handler) is signal.default_int_handler
        )
    if came:
        raise KeyboardInterrupt


def is_interrupt(error: BaseException | None) -> bool:
    """An extension module that is interrupted while it loads raises an error of its own."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None
