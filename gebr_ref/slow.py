"""Tell the user what is taking so long."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count

log = logging.getLogger("gebr")
_SLOW_SECONDS = 3
_REMINDER_SECONDS = 15


@contextmanager
def noted_if_slow(note: str | None) -> Iterator[None]:
    """Log what is going on if it takes more than a moment, and then now and again."""
    done = threading.Event()

    def remind() -> None:
        if not done.wait(_SLOW_SECONDS):
            log.info(note)
        for turn in count(1):
            if done.wait(_REMINDER_SECONDS):
                return
            log.info(f"{note}, {_SLOW_SECONDS + turn * _REMINDER_SECONDS} s so far")

    if note:
        threading.Thread(target=remind, daemon=True).start()
    try:
        yield
    finally:
        done.set()
