"""For commands that run until they are stopped."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# How often one looks for a signal, and after how many looks it shows its counters.
TURN_SECONDS, TURNS = 0.1, 10


@contextmanager
def until_signalled() -> Iterator[threading.Event]:
    """A signal only sets the event, so that no datagram is cut off on its way."""
    stop = threading.Event()
    numbers = [
        getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
    ]
    before = [signal.signal(number, lambda *_: stop.set()) for number in numbers]
    try:
        yield stop
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
