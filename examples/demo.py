"""What `make demo` runs: generate a pair of cores, simulate them, and pass a file through them."""

import hashlib
import pydoc_data.topics
import shlex
import subprocess
import sys
from pathlib import Path

CORE = ["-k", "10", "-r", "4", "--arch", "stream", "--data-width", "128"]
LOST_COLUMNS = (0, 3, 7, 12)
SIZE = 120_000


def start(*words: object) -> subprocess.Popen[str]:
    arguments = [str(word) for word in words]
    print(f"$ gebr {shlex.join(arguments)}", flush=True)
    command = [sys.executable, "-m", "gebr_cli", *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def finish(*commands: subprocess.Popen[str]) -> None:
    for command in commands:
        print(command.communicate()[0], end="", flush=True)
    if status := max(command.returncode for command in commands):
        sys.exit(status)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    original, shards, rebuilt = (folder / name for name in ("manual.txt", "shards", "rebuilt.txt"))
    # A real file that every machine has: the start of Python's built-in manual.
    original.write_bytes(Path(pydoc_data.topics.__file__).read_bytes()[:SIZE])

    print("== Generate an encoder and a decoder")
    finish(start("generate", "encoder", *CORE, "-o", folder))
    finish(start("generate", "decoder", *CORE, "--compact", "-o", folder))
    print("\n== Simulate their Verilog with cocotb, against the numpy model")
    finish(start("sim", "encoder", *CORE), start("sim", "decoder", *CORE, "--compact"))

    print("\n== Pass a file through that Verilog, and lose four of its 14 shards")
    finish(start("encode", original, *CORE, "--engine", "sim", "-o", shards, "--force"))
    for column in LOST_COLUMNS:
        (lost,) = shards.glob(f"{original.name}.{column:02}.gebr")
        print(f"$ rm {lost}")
        lost.unlink()
    engine = ["--engine", "sim", *CORE[4:], "--compact"]
    finish(start("decode", shards, *engine, "-o", rebuilt, "--force"))
    hashes = {path: hashlib.sha256(path.read_bytes()).hexdigest() for path in (original, rebuilt)}
    for path, digest in hashes.items():
        print(digest, path)
    if hashes[original] != hashes[rebuilt]:
        sys.exit("The hashes differ.")
    print("The hashes match.")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build/demo"))
