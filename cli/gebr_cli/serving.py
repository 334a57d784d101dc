"""For commands that run until they are stopped."""

import os
import select
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .console import say, warn

# How often one looks for a signal, and after how many looks it shows its counters.
TURN_SECONDS, TURNS = 0.2, 5


@contextmanager
def until_signalled() -> Iterator[threading.Event]:
    """A signal only sets the event, so that no datagram is cut off on its way."""
    stop, numbers = threading.Event(), [signal.SIGINT, signal.SIGTERM]
    # nohup has the hang-up ignored.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    before = [signal.signal(number, lambda *_: stop.set()) for number in numbers]
    try:
        yield stop
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


def show(write: Callable[[str], None], line: str) -> None:
    """With ``say`` or ``warn``. Traffic goes on if the output's reader has stalled or gone."""
    stream = sys.stderr if write is warn else sys.stdout
    with suppress(OSError, ValueError):
        if not select.select([], [stream], [], 0)[1]:
            return
    try:
        write(line)
    except OSError:
        # What is left in the stream's buffer would fail again at the exit.
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def serve_until_signalled(
    greeting: str,
    serve: Callable[[float], None],
    finish: Callable[[], None],
    status: Callable[[], str],
    *,
    is_json: bool = False,
) -> None:
    """The status goes to stderr when it changes, or as JSON to stdout each second."""
    with until_signalled() as stop:
        show(warn if is_json else say, f"{greeting}; Ctrl-C ends it")
        shown, turn = "", 0
        while not stop.is_set():
            serve(TURN_SECONDS)
            turn += 1
            if turn % TURNS == 0 and (line := status()) != shown:
                show(say if is_json else warn, shown := line)
        finish()
        show(say, status())
