"""Find damage in shards, and mend it."""

import hashlib
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..atomic import atomic_files
from ..errors import GebrError, UnrecoverableError
from ..model import is_codeword
from .engine import NUMPY
from .files import Progress, no_progress, warn
from .format import MAGIC, shard_name
from .shard import Shard
from .stripes import file_bytes, read_array, read_column
from .survey import Paths, Report, Survey, survey


@dataclass
class ScrubReport:
    """``damage`` is what was found, ``repaired`` what was rewritten, ``remaining`` what is not."""

    damage: list[str] = field(default_factory=list)
    repaired: list[str] = field(default_factory=list)
    remaining: list[str] = field(default_factory=list)


def scrub(
    shards: Paths, *, repair: bool = False, report: Report = warn, progress: Progress = no_progress
) -> ScrubReport:
    """Check every symbol of every shard. With ``repair``, replace the bad shards atomically.

    ``report`` hears of files that are no part of the set.
    """
    result = ScrubReport()
    found = survey(shards, report)
    sound_together = _scan(found, progress)
    for shard in found.shards():
        result.damage += shard.damage()
    result.damage += [f"the shard of column {column} is missing" for column in found.missing]
    if not sound_together:
        result.damage.append("the shards pass their checksums, but do not hold the encoded file")
    if not repair or not sound_together:
        result.remaining = list(result.damage)
        return result
    jobs = [(shard.column, shard.path) for shard in found.shards() if shard.damage()]
    for column, known in [*jobs, *((column, None) for column in found.missing)]:
        try:
            path = known or _place_for(found, column)
            result.repaired.append(_rewrite(found, column, path, progress))
        except GebrError as error:
            name = known or f"the shard of column {column}"
            result.remaining.append(f"{name}: not repaired: {error}")
    return result


def _scan(found: Survey, progress: Progress) -> bool:
    """Note each shard's bad symbols. False if the rest breaks the parity or the file's digest."""
    layout = found.set
    digest = hashlib.sha256()
    whole = consistent = True
    # A header that claims more than any shard holds must not keep the scan going.
    longest = max(shard.size for shard in found.shards())
    for stripes in layout.chunks():
        if layout.offset(stripes.start) > longest:
            return consistent
        for copies in found.copies.values():
            for spare in copies[1:]:
                spare.note_bad(stripes, spare.read(stripes)[1])
        try:
            array, _ = read_array(found, stripes, NUMPY, read_all=True)
            consistent &= is_codeword(layout.code, array)
            digest.update(file_bytes(found, stripes, array))
        except UnrecoverableError:
            whole = False
        progress(layout.offset(stripes.stop), layout.offset(layout.stripes))
    return consistent and (not whole or digest.digest() == layout.digest)


def _place_for(found: Survey, column: int) -> Path:
    """Where a lost shard belongs: beside the others, and named like them."""
    found.require_enough()
    sibling = found.shards()[0].path
    stem = re.sub(r"\.[0-9]+\.gebr$", "", sibling.name)
    path = sibling.with_name(shard_name(stem, column, found.set.code))
    if path.exists() and not _is_wreck(path, found):
        raise GebrError(f"another file has its name, {path}; move that file away")
    return path


def _is_wreck(path: Path, found: Survey) -> bool:
    """Whether a file with no readable header is what is left of one of this set's shards."""
    if not path.is_file():
        return False
    try:
        Shard.open(path)
    except GebrError:
        size, header = path.stat().st_size, found.set.header(0)
        with path.open("rb") as file:
            start = file.read(len(header))
        if size < len(header):
            return MAGIC.startswith(start[: len(MAGIC)])
        return size == found.set.shard_bytes
    return False


def _rewrite(found: Survey, column: int, path: Path, progress: Progress) -> str:
    layout = found.set
    helpers: set[int] = set()
    with atomic_files([path]) as (file,):
        file.write(layout.header(column))
        for stripes in layout.chunks():
            if column in found.copies:
                blocks, lost = read_column(found.copies[column], stripes)
                needed = np.flatnonzero(lost).tolist()
            else:
                shape = (len(stripes), layout.code.stored_rows, layout.symbol_bytes)
                blocks, needed = np.zeros(shape, np.uint8), list(range(len(stripes)))
            for run in _runs(needed):
                array, read = read_array(found, stripes[run], NUMPY)
                blocks[run] = array[column].swapaxes(0, 1)
                helpers |= read - {column}
            file.write(layout.records(column, stripes.start, blocks))
            progress(file.tell(), layout.offset(layout.stripes))
        file.write(layout.header(column))
    source = f"{len(helpers)} other shards" if helpers else "itself alone"
    return f"{path}: repaired from {source}"


def _runs(indices: list[int]) -> list[slice]:
    runs: list[slice] = []
    for index in indices:
        start = runs.pop().start if runs and runs[-1].stop == index else index
        runs.append(slice(start, index + 1))
    return runs
