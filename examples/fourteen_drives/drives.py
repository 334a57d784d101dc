"""A file on 14 drive images. The real driver runs against the offload's Verilog, in Verilator.

Run it with `python drives.py`.
"""

import random
import shutil
import subprocess
from pathlib import Path

from gebr_hdl import Core, generate, write_packages
from gebr_ref import Code
from gebr_tools import verilator
from gebr_tools.running import scratch_folder

HERE, BUILD = Path(__file__).resolve().parent, Path("build")
STRIPES, BLOCK, CHANGED_BLOCK, LOST = 8, 4096, 23, (0, 3, 7, 12)


def build(core: Core, main: Path, program: Path) -> None:
    """Links a C program with the driver, the C library and the simulated system."""
    with scratch_folder() as folder:
        write_packages([generate(core, "raid")], folder)
        for source in (main, HERE / "system.h", HERE / "system.cpp"):
            shutil.copy(source, folder)
        sources = [folder / name for name in (main.name, "raid_driver.c", "raid.c")]
        subprocess.run(["cc", "-std=c99", "-O1", "-Wall", "-c", *sources], cwd=folder, check=True)
        parts = [folder / "system.cpp", *(source.with_suffix(".o") for source in sources)]
        shutil.copy(verilator.build(["raid.v", *map(str, parts)], folder, "raid", "-O2"), program)


def run(command: str, stdin: bytes = b"") -> bytes:
    return subprocess.check_output(command.split(), cwd=BUILD, input=stdin)


def require(is_true: bool, what: str) -> None:
    if not is_true:
        raise SystemExit(f"FAIL: it is not true that {what}")
    print(what, flush=True)


if __name__ == "__main__":
    BUILD.mkdir(exist_ok=True)
    build(Core("offload", Code(10, 4)), HERE / "volume.c", BUILD / "volume")
    images = [BUILD / f"drive{at:02}" for at in range(14)]
    file = bytearray(random.Random(1).randbytes(STRIPES * 10 * BLOCK))
    run("./volume write", file)
    run(
        "gebr encode - --name file --raw --force -k 10 -r 4 --block-bytes 4k --layout br -o .", file
    )
    shards = [path.read_bytes() for path in sorted(BUILD.glob("file.*.raw"))]
    require([path.read_bytes() for path in images] == shards, "the images are gebr encode's shards")

    # This block is on drive 3, so reading without that drive tests the updated parity.
    file[CHANGED_BLOCK * BLOCK : (CHANGED_BLOCK + 1) * BLOCK] = block = b"new!" * (BLOCK // 4)
    run(f"./volume {CHANGED_BLOCK}", block)
    require(b"right" in run("./volume check"), "the parity is right after an update")
    images[7].write_bytes(images[7].read_bytes()[:-1] + b"?")
    require(b"stripe 7 is wrong on drive 7" in run("./volume check"), "a wrong byte is found")

    for drive in LOST:
        images[drive].unlink()
    require(run("./volume read in-software") == file, "the C library reads it without four drives")
    require(run("./volume read") == file, "PASS: the core reads it without four drives")
