"""The entry point. It imports little, so that Ctrl-C is heeded while the rest loads."""

import gc
import os
import signal
from collections.abc import Sequence


def _die_of(number: int) -> None:
    """So that a shell's loop stops, and a pipeline's status says why."""
    signal.signal(number, signal.SIG_DFL)
    os.kill(os.getpid(), number)


def _leave(number: int, _: object) -> None:
    # An exception in the middle of an import may come out as some other error.
    os.write(2, b"gebr: interrupted\n")
    _die_of(number)


def _tune_process() -> None:
    # Our matrices are small, so numpy's threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Amaranth makes millions of small objects that stay, which Python would scan too often.
    gc.set_threshold(100_000, 20, 100)


def main(argv: Sequence[str] | None = None) -> int:
    """With ``argv`` it is a call and no process, so a signal only makes it return 128 more."""
    before = signal.getsignal(signal.SIGINT)
    signal.signal(signal.SIGINT, before if before is signal.SIG_IGN else _leave)
    if argv is None:
        _tune_process()
    from .dispatch import dispatch

    signal.signal(signal.SIGINT, before)
    status = dispatch(argv)
    if status < 0 and argv is None:
        _die_of(-status)
    return 128 - status if status < 0 else status
