"""A compiled simulation, which takes commands on its stdin and answers on its stdout."""

import subprocess
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from .running import stop


class PipedProgram:
    """Call :meth:`close` when done. If the program has ended, a read comes back short."""

    def __init__(self, command: Sequence[str | Path]) -> None:
        self._process: Any = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
        )

    def write(self, raw: bytes) -> None:
        with suppress(BrokenPipeError):
            self._process.stdin.write(raw)

    def read(self, size: int) -> bytes:
        """All that has been written is sent first."""
        with suppress(BrokenPipeError):
            self._process.stdin.flush()
        return self._process.stdout.read(size)

    def close(self) -> None:
        stop(self._process)
        self._process.stdout.close()
        with suppress(BrokenPipeError):
            self._process.stdin.close()
