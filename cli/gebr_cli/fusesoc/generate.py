"""What FuseSoC runs. It may run under any Python, so it hands over to the one that has gebr."""

import shutil
import subprocess
import sys

if __name__ == "__main__":
    gebr = shutil.which("gebr")
    command = [gebr] if gebr else [sys.executable, "-m", "gebr_cli"]
    sys.exit(subprocess.call([*command, "fusesoc", *sys.argv[1:]]))
