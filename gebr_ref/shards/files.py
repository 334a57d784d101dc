"""A file into shards, and shards into the file."""

import hashlib
import warnings
from collections.abc import Callable
from os import PathLike
from pathlib import Path

import numpy as np

from ..atomic import atomic_files, refuse_existing
from ..code import Code
from ..errors import GebrError, UnrecoverableError
from ..model import is_codeword
from .engine import NUMPY, Engine
from .format import ShardSet, check_file_code, shard_name
from .stripes import file_bytes, read_array
from .survey import Paths, Report, Survey, survey, survey_raw

Progress = Callable[[int, int], None]
_LONGEST_STEM = 240


def no_progress(done: int, total: int) -> None:
    """Show nothing."""


def warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)


def source_length(source: Path) -> int:
    if not source.is_file():
        problem = "is not a regular file" if source.exists() else "does not exist"
        raise GebrError(f"{source} {problem}")
    return source.stat().st_size


def encode_file(
    source: str | PathLike[str],
    code: Code,
    directory: str | PathLike[str],
    *,
    raw: bool = False,
    force: bool = False,
    engine: Engine = NUMPY,
    progress: Progress = no_progress,
) -> list[Path]:
    """Write k + r shards into ``directory`` and return their paths, in column order."""
    check_file_code(code)
    source = Path(source)
    length = source_length(source)
    stem = source.name
    while len(stem.encode(errors="replace")) > _LONGEST_STEM:
        stem = stem[:-1]
    paths = [Path(directory, shard_name(stem, j, code, raw)) for j in range(code.columns)]
    refuse_existing(paths, force)
    with source.open("rb") as file, atomic_files(paths) as shards:
        # The checksums depend on the set's identity, so the digest takes a pass of its own.
        digest = hashlib.file_digest(file, "sha256").digest()
        layout = ShardSet(code, length, None if raw else digest)
        file.seek(0)
        encoded = hashlib.sha256()
        for column, shard in enumerate(shards):
            shard.write(layout.header(column))
        for stripes in layout.chunks():
            data = np.zeros((len(stripes), code.k, code.data_rows, layout.symbol_bytes), np.uint8)
            encoded.update(data.reshape(-1).data[: file.readinto(data.data)])
            array = engine.encode(code, data.transpose(1, 2, 0, 3))
            for column, shard in enumerate(shards):
                shard.write(layout.records(column, stripes.start, array[column].swapaxes(0, 1)))
            progress(file.tell(), length)
        if encoded.digest() != digest or file.tell() != length:
            raise GebrError(f"{source} changed while it was being encoded")
        for column, shard in enumerate(shards):
            shard.write(layout.header(column))
    return paths


def decode_file(
    shards: Paths,
    output: str | PathLike[str],
    *,
    raw: Code | None = None,
    length: int | None = None,
    force: bool = False,
    engine: Engine = NUMPY,
    report: Report = warn,
    progress: Progress = no_progress,
) -> None:
    """Rebuild a file from shards, or folders of them. ``report`` hears of each bad one.

    For headerless shards, ``raw`` is their code and ``length`` cuts off the padding.
    """
    output = Path(output)
    refuse_existing([output], force)
    found = survey_raw(shards, raw, length, report) if raw else survey(shards, report)
    if output.exists() and any(output.samefile(shard.path) for shard in found.shards()):
        raise GebrError(f"{output} is one of the shards; choose another name")
    for column in found.missing:
        report(f"the shard of column {column} is missing")
    try:
        found.require_enough()
        _write_file(found, output, engine, progress)
    finally:
        for shard in found.shards():
            for line in shard.damage():
                report(f"{line}; that part is left out")


def _write_file(found: Survey, output: Path, engine: Engine, progress: Progress) -> None:
    layout = found.set
    digest = hashlib.sha256()
    with atomic_files([output]) as (file,):
        for stripes in layout.chunks():
            array, _ = read_array(found, stripes, engine, read_all=True)
            if not layout.digest and not is_codeword(layout.code, array):
                raise UnrecoverableError(
                    "the raw shards fail their parity: one is corrupt or misnamed, or these are "
                    "not the parameters that encoded them"
                )
            data = file_bytes(found, stripes, array)
            digest.update(data)
            file.write(data)
            progress(file.tell(), layout.length)
        if layout.digest and digest.digest() != layout.digest:
            raise UnrecoverableError("the rebuilt file does not match the SHA-256 in its shards")
