"""The numpy model beside zfec and ISA-L, and the command on a large file."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

import gebr_ref
from gebr_tools.running import scratch_folder

from . import isal
from .command_cost import run_gebr

K, R = 10, 4
BLOCK_BYTES = 1 << 18
LARGE_FILE_MB = 1024


def _megabytes_per_second(work: Callable[[], Any]) -> int:
    times = []
    for _ in range(200):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return round(K * BLOCK_BYTES / float(np.median(times)) / 1e6)


def libraries() -> dict[str, dict[str, int]]:
    """One stripe in memory, on one thread. Decoding rebuilds the first four data blocks."""
    import zfec

    data = np.random.default_rng(1).integers(256, size=(K, BLOCK_BYTES), dtype=np.uint8)
    code = gebr_ref.Code(K, R)
    symbols = data.reshape(K, code.data_rows, -1)
    array = gebr_ref.encode(code, symbols)
    array[:R] = 0

    blocks, survivors = tuple(map(bytes, data)), tuple(range(R, K + R))
    encoder, decoder = zfec.Encoder(K, K + R), zfec.Decoder(K, K + R)
    shares = encoder.encode(blocks)[R:]

    matrix = isal.generator_matrix("cauchy", K, R)
    received = isal.multiply(matrix, data)[R:]
    work: dict[str, tuple[Callable[[], Any], Callable[[], Any]]] = {
        "gebr": (
            lambda: gebr_ref.encode(code, symbols),
            lambda: gebr_ref.decode(code, array, range(R)),
        ),
        "zfec": (lambda: encoder.encode(blocks), lambda: decoder.decode(tuple(shares), survivors)),
        "ISA-L": (
            lambda: isal.multiply(matrix[K:], data),
            lambda: isal.multiply(isal.invert(matrix[R:])[:R], received),
        ),
    }
    first = [bytes(decode()[0]) for _, decode in work.values()]
    if any(block[:BLOCK_BYTES] != blocks[0] for block in first):
        raise RuntimeError("a library decoded wrongly")
    return {
        name: {"encode": _megabytes_per_second(encode), "decode": _megabytes_per_second(decode)}
        for name, (encode, decode) in work.items()
    }


def large_file() -> dict[str, dict[str, float]]:
    with scratch_folder() as folder:
        rng = np.random.default_rng(1)
        with (folder / "file").open("wb") as file:
            for _ in range(LARGE_FILE_MB):
                file.write(rng.bytes(1 << 20))
        encoding = run_gebr(["encode", "file", "-k", str(K), "-r", str(R), "-o", "shards"], folder)
        for shard in sorted((folder / "shards").iterdir())[:R]:
            shard.unlink()
        return {"encode": encoding, "decode": run_gebr(["decode", "shards", "-o", "back"], folder)}
