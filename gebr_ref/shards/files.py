"""A file into shards, and shards into the file."""

import hashlib
import os
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..access import Access, strictest
from ..atomic import AtomicFile, clear_leftovers, refuse_existing
from ..code import Code
from ..errors import GebrError, ParameterError, UnrecoverableError
from ..model import is_codeword
from .devices import shared_disks
from .engine import NUMPY, ShardEngine
from .format import ShardSet, check_file_code
from .inventory import FoundSet, Paths, Report, raw_inventory, take_inventory
from .names import LONGEST_STEM, shard_name
from .stripes import file_bytes, read_array
from .versions import chosen_set
from .writer import ShardWriter

Place = str | PathLike[str]
Progress = Callable[[int, int], None]


def no_progress(done: int, total: int) -> None:
    """Show nothing."""


def warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)


def source_length(source: Path) -> int:
    if not source.is_file():
        problem = "is not a regular file" if source.exists() else "does not exist"
        raise GebrError(f"{source} {problem}")
    return source.stat().st_size


def _shard_paths(folders: Place | Sequence[Place], name: str, code: Code, raw: bool) -> list[Path]:
    places = [folders] if isinstance(folders, str | PathLike) else list(folders)
    if len(places) not in (1, code.columns):
        raise ParameterError(
            f"give one folder, or one for each of the {code.columns} shards, not {len(places)}"
        )
    if name in ("", ".", "..") or Path(name).name != name or "\0" in name:
        raise ParameterError(f"the shards' name must be a plain file name, not {name!r}")
    while len(name.encode(errors="replace")) > LONGEST_STEM:
        name = name[:-1]
    columns = range(code.columns)
    return [Path(places[j % len(places)], shard_name(name, j, code, raw)) for j in columns]


def encode_file(
    source: Place | BinaryIO,
    code: Code,
    directory: Place | Sequence[Place],
    *,
    raw: bool = False,
    force: bool = False,
    engine: ShardEngine = NUMPY,
    progress: Progress = no_progress,
    name: str | None = None,
    report: Report = warn,
) -> list[Path]:
    """Write k + r shards into one folder or into a folder each. Returns their paths, in order.

    ``source`` may be an open file, which is copied beside the shards first, since it is read twice.
    If a disk fails, this raises once the other shards are written. ``force`` replaces all shards
    of that name in those folders. ``report`` hears warnings, such as of folders on one disk.
    """
    check_file_code(code)
    with ExitStack() as stack:
        if isinstance(source, str | PathLike):
            source_length(Path(source))
            file: Any = stack.enter_context(Path(source).open("rb"))
            usual_name = Path(source).name
        else:
            file, usual_name = source, "stdin"
        paths = _shard_paths(directory, usual_name if name is None else name, code, raw)
        shards = ShardWriter(paths, _access_of(file), code.k)
        refuse_existing(paths, force)
        if not force:
            refuse_existing(shards.existing(), force)
        stack.enter_context(shards)
        if not isinstance(directory, str | PathLike) and len(directory) > 1:
            for line in shared_disks(paths, code.k):
                report(line)
        if file is source:
            file = stack.enter_context(tempfile.TemporaryFile(dir=shards.working_folder))
            shutil.copyfileobj(source, file)  # type: ignore[arg-type, misc]
        if not _write_shards(file, code, shards, raw, engine, progress):
            raise GebrError(f"{source} changed while it was being encoded")
        shards.commit(report)
    return paths


def _access_of(file: BinaryIO) -> Access:
    try:
        return Access.of(file.fileno())
    except (OSError, AttributeError):
        return Access(0o600)


def _write_shards(
    file: Any, code: Code, shards: ShardWriter, raw: bool, engine: ShardEngine, progress: Progress
) -> bool:
    """Returns whether the file stayed the same throughout."""
    # The checksums depend on the set's identity, so the digest takes a pass of its own.
    file.seek(0)
    digest, encoded = hashlib.file_digest(file, "sha256").digest(), hashlib.sha256()
    layout = ShardSet(code, file.tell(), None if raw else digest)
    file.seek(0)
    shards.write(layout.header)
    for stripes in layout.chunks():
        data = np.zeros((len(stripes), code.k, code.data_rows, layout.symbol_bytes), np.uint8)
        encoded.update(data.reshape(-1).data[: file.readinto(data.data)])
        array = engine.encode(code, data.transpose(1, 2, 0, 3))
        records = [layout.records(j, stripes.start, c.swapaxes(0, 1)) for j, c in enumerate(array)]
        shards.write(records.__getitem__)
        progress(file.tell(), layout.length)
    shards.write(layout.header)
    return (
        encoded.digest() == digest
        and file.tell() == layout.length == os.fstat(file.fileno()).st_size
    )


def decode_file(
    shards: Paths,
    output: Place | BinaryIO,
    *,
    raw: Code | None = None,
    length: int | None = None,
    force: bool = False,
    engine: ShardEngine = NUMPY,
    report: Report = warn,
    progress: Progress = no_progress,
    name: str | None = None,
) -> None:
    """Rebuild a file from shards, or folders of them. ``report`` hears of each bad one.

    ``name`` picks one file among several. For headerless shards, ``raw`` is their code and
    ``length`` cuts off the padding. An open ``output`` keeps what it got before any error.
    """
    if isinstance(output, str | PathLike):
        refuse_existing([Path(output)], force)
    inventory = (
        raw_inventory(shards, raw, length, report) if raw else take_inventory(shards, report)
    )
    found = chosen_set(inventory, name, report)
    for column in found.missing:
        report(f"the shard of column {column} is missing")
    try:
        found.require_enough()
        inputs = [shard.path for one in inventory.sets for shard in one.shards()]
        with _writing(output, found, inputs, report) as write:
            _write_file(found, write, engine, progress)
    finally:
        for shard in found.shards():
            for line in shard.damage():
                report(f"{line}; that part is left out")


@contextmanager
def _writing(
    output: Place | BinaryIO, found: FoundSet, shards: list[Path], report: Report
) -> Iterator[Callable[[bytes], object]]:
    if not isinstance(output, str | PathLike):
        yield output.write
        output.flush()
        return
    path = Path(output)
    if os.path.realpath(path) in map(os.path.realpath, shards):
        raise GebrError(f"{path} is one of the shards; choose another name")
    clear_leftovers(path.parent)
    with AtomicFile(path, strictest(shard.access for shard in found.shards())) as output_file:
        yield output_file.write
        output_file.finish()
        output_file.commit()
    for line in output_file.warnings:
        report(line)


def _write_file(
    found: FoundSet, write: Callable[[bytes], object], engine: ShardEngine, progress: Progress
) -> None:
    layout, digest, done = found.set, hashlib.sha256(), 0
    for stripes in layout.chunks():
        array, _ = read_array(found, stripes, engine, read_all=True)
        if not layout.digest and not is_codeword(layout.code, array):
            raise UnrecoverableError(
                "the raw shards fail their parity: one is corrupt or misnamed, or these are "
                "not the parameters that encoded them"
            )
        data = file_bytes(found, stripes, array)
        digest.update(data)
        write(data)
        progress(done := done + len(data), layout.length)
    if layout.digest and digest.digest() != layout.digest:
        raise UnrecoverableError("the rebuilt file does not match the SHA-256 in its shards")
