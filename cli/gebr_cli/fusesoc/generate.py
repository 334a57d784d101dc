"""What FuseSoC runs. It may run under any Python, so it hands over to the one that has gebr."""

import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path


def gebr_command() -> list[str]:
    if find_spec("gebr_cli"):
        return [sys.executable, "-m", "gebr_cli"]
    # If this is the packaged copy, it lies inside the environment that has gebr.
    beside = (folder / "bin" / "gebr" for folder in Path(__file__).resolve().parents)
    if found := next((str(path) for path in beside if path.is_file()), shutil.which("gebr")):
        return [found]
    sys.exit("gebr is not on PATH; use the folder that `gebr fusesoc` prints")


if __name__ == "__main__":
    sys.exit(subprocess.call([*gebr_command(), "fusesoc", *sys.argv[1:]]))
