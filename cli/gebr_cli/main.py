"""The entry point. It imports little, so that Ctrl-C is heeded while the rest loads."""

import os
import signal
from collections.abc import Sequence

INTERRUPTED = 130


def _leave(*_: object) -> None:
    # An exception in the middle of an import may come out as some other error.
    os.write(2, b"gebr: interrupted\n")
    os._exit(INTERRUPTED)


def main(argv: Sequence[str] | None = None) -> int:
    before = signal.signal(signal.SIGINT, _leave)
    from .dispatch import dispatch

    signal.signal(signal.SIGINT, before)
    return dispatch(argv, INTERRUPTED)
