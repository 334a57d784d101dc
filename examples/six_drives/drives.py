"""4 KiB blocks on six drives. The encoder core writes them, in simulation, and C reads them.

Run it with `python drives.py`.
"""

import random
import subprocess
from pathlib import Path

CODE = ["-k", "4", "-r", "2", "--block-bytes", "4096", "--layout", "punctured"]
CORE = ["--arch", "stream", "--data-width", "512"]
STRIPES, BLOCK, CHANGED_BLOCK = 4, 4096, 9
BUILD = Path("build")
DRIVES = [f"drive{at}/volume.{at:02}.raw" for at in range(6)]


def run(*command: object, stdin: bytes | None = None) -> bytes:
    return subprocess.check_output([str(word) for word in command], cwd=BUILD, input=stdin)


def read_without(*dead: int) -> bytes:
    return run(
        "./volume", "read", *("missing" if at in dead else path for at, path in enumerate(DRIVES))
    )


if __name__ == "__main__":
    BUILD.mkdir(exist_ok=True)
    volume = bytearray(random.Random(1).randbytes(STRIPES * 4 * BLOCK))
    run("gebr", "generate", "encoder", *CODE, *CORE, "--name", "raid", "-o", ".")
    run(
        "cc", "-O2", "-I.", "-o", "volume", Path(__file__).resolve().with_name("volume.c"), "raid.c"
    )

    folders = [word for path in DRIVES for word in ("-o", Path(path).parent)]
    by_the_core = ["--engine", "sim", "--simulator", "icarus", *CORE]
    run(
        "gebr",
        "encode",
        "-",
        "--name",
        "volume",
        "--raw",
        "--force",
        *CODE,
        *by_the_core,
        *folders,
        stdin=volume,
    )
    is_right = read_without(1, 4) == volume

    # This block is on drive 1, so reading without that drive tests the updated parity.
    volume[CHANGED_BLOCK * BLOCK : (CHANGED_BLOCK + 1) * BLOCK] = block = b"new!" * (BLOCK // 4)
    run("./volume", CHANGED_BLOCK, *DRIVES, stdin=block)
    is_right &= read_without(1, 2) == volume
    print(
        f"{'PASS' if is_right else 'FAIL'}: {STRIPES} stripes read "
        "with two drives missing, before and after an update"
    )
    raise SystemExit(not is_right)
