"""Network namespaces for a demonstration, in which nothing reaches the machine's own network."""

import ctypes
import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

from gebr_ref import GebrError

_CLONE_NEWNET = 0x40000000
_PACKAGES = {"unshare": "util-linux", "ip": "iproute2", "ping": "iputils-ping"}
_UNSHARE = ("unshare", "--user", "--map-root-user", "--net")


def isolated(command: Sequence[str]) -> list[str]:
    """The same command, as root of a user namespace with a network of its own."""
    if sys.platform != "linux":
        raise GebrError("network namespaces need Linux")
    if missing := [program for program in _PACKAGES if not shutil.which(program)]:
        packages = " ".join(_PACKAGES[program] for program in missing)
        raise GebrError(f"PATH lacks {', '.join(missing)}; on Debian: apt install {packages}")
    trial = subprocess.run(
        [*_UNSHARE, "ip", "link", "set", "lo", "up"], capture_output=True, text=True
    )
    if trial.returncode:
        raise GebrError(
            f"this system lets you make no network namespace ({trial.stderr.strip()}); "
            "run this as root"
        )
    return [*_UNSHARE, *command]


class NetworkNamespace:
    """Use it in a ``with`` block, under :func:`isolated`.

    A thread has a network namespace of its own. The sockets, devices and processes that it makes
    stay in that, whichever thread uses them.
    """

    def __enter__(self) -> Self:
        self._thread = ThreadPoolExecutor(1)
        if self.call(lambda: ctypes.CDLL(None, use_errno=True).unshare(_CLONE_NEWNET)):
            cause = os.strerror(self.call(ctypes.get_errno))
            raise GebrError(f"cannot make a network namespace: {cause}")
        self.run("ip link set lo up")
        return self

    def __exit__(self, *_: object) -> None:
        self._thread.shutdown()

    def call(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        return self._thread.submit(function, *arguments, **options).result()

    def run(self, line: str, *, may_fail: bool = False) -> str:
        """The output of a command. No shell reads it."""
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        result = self.call(
            subprocess.run, line.split(), env=os.environ | {"LC_ALL": "C"}, **options
        )
        if result.returncode and not may_fail:
            raise GebrError(f"`{line}` failed: {result.stdout.strip()}")
        return result.stdout
