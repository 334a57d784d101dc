"""What `make demo` runs: protect a real file with the generated 10+4 cores, in simulation."""

import hashlib
import pydoc_data.topics
import shlex
import subprocess
import sys
from pathlib import Path

CODE = ["-k", "10", "-r", "4"]
STREAM = ["--arch", "stream", "--data-width", "128"]
LOST_COLUMNS = (0, 3, 7, 12)
SIZE = 120_000


def gebr(*words: object) -> None:
    arguments = [str(word) for word in words]
    print(f"$ gebr {shlex.join(arguments)}", flush=True)
    if status := subprocess.call([sys.executable, "-m", "gebr_cli", *arguments]):
        sys.exit(status)


def round_trip(original: Path, folder: Path, encoder: list[str], decoder: list[str]) -> None:
    shards, rebuilt = folder / "shards", folder / "rebuilt.txt"
    gebr("generate", "encoder", *CODE, *encoder, "-o", folder)
    gebr("generate", "decoder", *CODE, *decoder, "-o", folder)
    gebr("encode", original, *CODE, "--engine", "sim", *encoder, "-o", shards, "--force")
    for column in LOST_COLUMNS:
        (lost,) = shards.glob(f"{original.name}.{column:02}.gebr")
        print(f"$ rm {lost}")
        lost.unlink()
    gebr("decode", shards, "--engine", "sim", *decoder, "-o", rebuilt, "--force")
    hashes = {path: hashlib.sha256(path.read_bytes()).hexdigest() for path in (original, rebuilt)}
    for path, digest in hashes.items():
        print(digest, path)
    if hashes[original] != hashes[rebuilt]:
        sys.exit("The hashes differ.")
    print("The hashes match.", flush=True)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    original = folder / "manual.txt"
    # A real file that every machine has: the start of Python's built-in manual.
    original.write_bytes(Path(pydoc_data.topics.__file__).read_bytes()[:SIZE])
    print("== The parallel cores", flush=True)
    round_trip(original, folder / "parallel", [], [])
    print("\n== The stream encoder and the compact stream decoder", flush=True)
    round_trip(original, folder / "stream", STREAM, [*STREAM, "--compact"])


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build/demo"))
