"""Run outside tools so that they stop when we do, and say what to install when one is missing."""

import importlib.util
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from gebr_ref import GebrError
from gebr_ref.slow import noted_if_slow

_WASM_ADDRESS_SPACE = 10 << 30


def require_package(module: str, extra: str) -> Path:
    """The folder of a package from one of our extras."""
    try:
        spec = importlib.util.find_spec(module)
    except ModuleNotFoundError:
        spec = None
    if spec is None or spec.origin is None:
        raise GebrError(
            f"the Python package {module} is missing; install gebr's {extra} extra: "
            f"in a checkout, pip install '.[{extra}]'"
        )
    return Path(spec.origin).parent


def require_program(name: str, package: str) -> str:
    if path := shutil.which(name):
        return path
    raise GebrError(f"{name} is not on PATH; install it (on Debian: apt install {package})")


def _check_address_space(tool: str) -> None:
    """WebAssembly reserves far more address space than it uses, and fails obscurely without."""
    if os.name != "posix":
        return
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit != resource.RLIM_INFINITY and limit < _WASM_ADDRESS_SPACE:
        raise GebrError(
            f"YoWASP's {tool} needs {_WASM_ADDRESS_SPACE >> 30} GiB of address space, and "
            f"`ulimit -v` allows {limit / 2**30:.1f}; raise that, or where a command has --native, "
            "pass it"
        )


def yowasp(tool: str, extra: str = "fpga") -> list[str]:
    """The command for a YoWASP tool, which works whether or not its script is on PATH."""
    homes = dict.fromkeys(("icepack", "iceunpack"), "nextpnr-ice40")
    homes |= dict.fromkeys(("ecppack", "ecpunpack"), "nextpnr-ecp5")
    package = "yowasp_" + homes.get(tool, tool).replace("-", "_")
    require_package(package, extra)
    call = f"{package}.run_{tool.replace('-', '_')}(sys.argv[1:])"
    _check_address_space(tool)
    return [sys.executable, "-c", f"import sys, {package}; sys.exit({call})"]


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder with a path that make and Verilator accept."""
    plain = re.fullmatch(r"[\w/.+-]+", os.path.realpath(tempfile.gettempdir()), re.ASCII)
    parent = None if plain or os.name != "posix" else "/tmp"
    with tempfile.TemporaryDirectory(prefix="gebr-", dir=parent) as folder:
        yield Path(folder)


def stop(process: subprocess.Popen) -> None:
    """End a tool that was started in its own session, with all its children."""
    with suppress(ProcessLookupError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        else:
            process.kill()
    process.wait()


def run(
    command: Sequence[str | Path],
    folder: Path,
    *,
    env: Mapping[str, str] | None = None,
    slow_note: str | None = None,
) -> subprocess.CompletedProcess[str]:
    """Run a tool in ``folder``. Its output and errors come back together."""
    with tempfile.TemporaryFile("w+", errors="replace") as output:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, "TMPDIR": str(folder), **(env or {})},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        try:
            with noted_if_slow(slow_note):
                process.wait()
        finally:
            stop(process)
        output.seek(0)
        return subprocess.CompletedProcess(command, process.returncode, output.read())


def check_run(
    what: str,
    command: Sequence[str | Path],
    folder: Path,
    *,
    env: Mapping[str, str] | None = None,
    slow_note: str | None = None,
) -> str:
    """Like :func:`run`, but a failure raises with the tool's errors, or else its last lines."""
    result = run(command, folder, env=env, slow_note=slow_note)
    if result.returncode:
        lines = result.stdout.strip().splitlines()
        errors = [line for line in lines if re.search(r"error|^%Warning", line, re.I)]
        raise GebrError(f"{what} failed:\n" + "\n".join(errors[:10] or lines[-15:]))
    return result.stdout
