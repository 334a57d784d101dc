"""Results go to stdout. Progress and warnings go to stderr."""

import io
import logging
import os
import re
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from tqdm import tqdm


class _Notes(logging.Handler):
    """Shows notes, and what a slow tool is doing, once for each kind of work in a row."""

    last = ""

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno >= logging.WARNING:
            warn(f"note: {message}")
        elif message != self.last:
            self.last = message
            warn(f"{message} ...")


def set_up() -> None:
    # A service may be started with its output closed.
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    # The default lock is a semaphore between processes, which leaks if a signal ends this one.
    tqdm.set_lock(threading.RLock())
    log = logging.getLogger("gebr")
    log.handlers, log.level, log.propagate = [_Notes()], logging.INFO, False


def _harmless(text: object) -> str:
    """File names may hold control characters, which a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda c: repr(c[0])[1:-1], str(text))


def say(text: object = "") -> None:
    print(_harmless(text))


def warn(text: str) -> None:
    tqdm.write(_harmless(text), file=sys.stderr)


def table(rows: Iterable[Sequence[object]], indent: str = "") -> None:
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        say(indent + "  ".join(map(str.ljust, row, widths)).rstrip())


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A bar, on a terminal only."""
    with tqdm(desc=label, unit="B", unit_scale=True, leave=False, disable=None) as bar:

        def update(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield update
