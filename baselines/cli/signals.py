"""Stopping a command in good order."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def interruptible(received: list[int]) -> Iterator[None]:
    """Ctrl-C and SIGTERM are noted in `received`, and end the block with `KeyboardInterrupt`.

    That holds even if a library turns the interruption into an error of its own, as imports do.
    """

    def interrupt(number: int, frame: Any) -> None:
        received.append(number)
        raise KeyboardInterrupt

    previous_handlers = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                previous_handlers[number] = signal.signal(number, interrupt)
    try:
        yield
    except Exception:
        if received:
            raise KeyboardInterrupt from None
        raise
    finally:
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)
