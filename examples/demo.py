"""What `make demo` runs: protect a real file with the generated 10+4 cores, in simulation."""

import hashlib
import pydoc_data.topics
import shlex
import subprocess
import sys
from pathlib import Path

LOST_COLUMNS = (0, 3, 7, 12)
SIZE = 120_000


def gebr(*words: object) -> None:
    arguments = [str(word) for word in words]
    print(f"$ gebr {shlex.join(arguments)}", flush=True)
    if status := subprocess.call([sys.executable, "-m", "gebr_cli", *arguments]):
        sys.exit(status)


def main(folder: Path) -> None:
    original, shards, rebuilt = folder / "manual.txt", folder / "shards", folder / "rebuilt.txt"
    for kind in ("encoder", "decoder"):
        gebr("generate", kind, "-k", 10, "-r", 4, "-o", folder)
    # A real file that every machine has: the start of Python's built-in manual.
    original.write_bytes(Path(pydoc_data.topics.__file__).read_bytes()[:SIZE])
    gebr("encode", original, "-k", 10, "-r", 4, "--engine", "sim", "-o", shards, "--force")
    for column in LOST_COLUMNS:
        (lost,) = shards.glob(f"{original.name}.{column:02}.gebr")
        print(f"$ rm {lost}")
        lost.unlink()
    gebr("decode", shards, "--engine", "sim", "-o", rebuilt, "--force")
    hashes = {path: hashlib.sha256(path.read_bytes()).hexdigest() for path in (original, rebuilt)}
    for path, digest in hashes.items():
        print(digest, path)
    if hashes[original] != hashes[rebuilt]:
        sys.exit("The hashes differ.")
    print("The hashes match.")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build/demo"))
