"""Find damage in shards, and repair it."""

import hashlib
import os
from dataclasses import dataclass, field

import numpy as np

from ..atomic import AtomicFile, DiskError, clear_leftovers
from ..code import Code
from ..errors import GebrError, UnrecoverableError
from ..model import is_codeword
from ..ring import Symbols
from .devices import shared_disks
from .engine import NUMPY
from .files import Progress, no_progress, warn
from .inventory import FoundSet, Inventory, Paths, Report, raw_inventory, take_inventory
from .names import stem_of
from .placement import Placement
from .raw import is_checkable, read_corrected
from .stripes import file_bytes, read_array, read_column
from .versions import finish_replacing, is_being_written, supersedes

WHOLE, REPAIRABLE, LOST = "whole", "repairable", "lost"


@dataclass
class ScrubReport:
    """``damage`` is what was found, ``repaired`` what was rewritten, ``remaining`` what is not.

    ``verdicts`` says of each file, after any repair, whether it is whole, repairable or lost.
    """

    damage: list[str] = field(default_factory=list)
    repaired: list[str] = field(default_factory=list)
    remaining: list[str] = field(default_factory=list)
    verdicts: dict[str, str] = field(default_factory=dict)


def scrub(
    shards: Paths,
    *,
    repair: bool = False,
    raw: Code | None = None,
    report: Report = warn,
    progress: Progress = no_progress,
) -> ScrubReport:
    """Check every symbol of every set. With ``repair``, replace the bad shards atomically.

    ``report`` hears of files that are no shards. For headerless shards, ``raw`` is their code.
    """
    result = ScrubReport()
    inventory = raw_inventory(shards, raw, None, report) if raw else take_inventory(shards, report)
    for folder in {path.parent for path in inventory.leftovers} if repair else ():
        for path in clear_leftovers(folder):
            report(f"{path}: removed")
    for found in list(inventory.sets):
        if any(supersedes(other, found) for other in inventory.sets) or found not in inventory.sets:
            continue
        if raw and not is_checkable(found):
            report(f"{found.name}: unverified, since no parity is left to check its shards with")
        _scrub_set(found, inventory, repair, progress, result)
        for line in dict.fromkeys(found.warnings + _shared_disks(found, inventory)):
            report(f"{inventory.label(found)}: {line}")
    names = {found.name for found in inventory.sets}
    orphans = [path for path in inventory.remnants if stem_of(path) not in names]
    result.verdicts |= {stem_of(path): LOST for path in orphans}
    others = [
        *inventory.failures,
        *(f"{path}: no shard of its file can be read" for path in orphans),
    ]
    result.damage += others
    result.remaining += others
    return result


def _shared_disks(found: FoundSet, inventory: Inventory) -> list[str]:
    """A set that the user gave as one folder is not meant to survive a disk."""
    paths = [copies[0].path for copies in found.copies.values()]
    homes = {os.path.realpath(path.parent) for path in paths}
    named = [folder for folder in inventory.folders if os.path.realpath(folder) in homes]
    return shared_disks(paths, found.set.code.k) if max(len(homes), len(named)) > 1 else []


def _scrub_set(
    found: FoundSet, inventory: Inventory, repair: bool, progress: Progress, result: ScrubReport
) -> None:
    label = inventory.label(found)
    whose = f"{label}: " * (len(inventory.sets) > 1)
    is_recoverable, is_sound = _scan(found, progress)
    damage = [line for shard in found.shards() for line in shard.damage()]
    damage += [f"{whose}the shard of column {column} is missing" for column in found.missing]
    if not is_sound and found.set.digest:
        damage.append(f"{whose}the shards pass their checksums, but do not hold the encoded file")
    elif not is_sound:
        damage.append(
            f"{whose}the shards fail their parity: they are too damaged, or these are not the "
            "parameters that encoded them"
        )
    losers = [other for other in inventory.sets if supersedes(found, other)]
    interrupted = []
    if losers or found.is_staged:
        interrupted = [f"{label}: an `encode --force` has not finished"]
    damage += interrupted
    remaining = damage
    if repair and is_sound:
        # The other version goes only once this one is known to be good.
        if interrupted and is_recoverable and not any(map(is_being_written, [found, *losers])):
            finish_replacing(found, losers)
            inventory.sets = [other for other in inventory.sets if other not in losers]
            result.repaired.append(f"{label}: kept, and any other version removed")
            interrupted = []
        remaining = interrupted or _repair(found, inventory, whose, progress, result.repaired)
    result.damage += damage
    result.remaining += remaining
    result.verdicts[label] = (
        (REPAIRABLE if remaining else WHOLE) if is_recoverable and is_sound else LOST
    )


def _scan(found: FoundSet, progress: Progress) -> tuple[bool, bool]:
    """Note each shard's bad symbols.

    Returns whether every stripe has k sound blocks, and whether those fit the parity and digest.
    """
    layout = found.set
    digest = hashlib.sha256()
    whole, consistent = len(found.copies) >= layout.code.k, True
    # A header that claims more than any shard holds must not keep the scan going.
    longest = max(shard.size for shard in found.shards())
    for stripes in layout.chunks():
        if layout.offset(stripes.start) > longest:
            return False, consistent
        for copies in found.copies.values():
            for spare in copies[1:]:
                spare.note_bad(stripes, spare.read(stripes)[1])
        try:
            if layout.digest:
                array, _ = read_array(found, stripes, NUMPY, read_all=True)
                consistent &= is_codeword(layout.code, array)
                digest.update(file_bytes(found, stripes, array))
            elif whole:
                read_corrected(found, stripes, note=True)
        except UnrecoverableError:
            whole = False
            consistent &= bool(layout.digest)
        progress(layout.offset(stripes.stop), layout.offset(layout.stripes))
    return whole, consistent and (not whole or layout.digest in (None, digest.digest()))


def _repair(
    found: FoundSet, inventory: Inventory, whose: str, progress: Progress, repaired: list[str]
) -> list[str]:
    """Returns what is still wrong."""
    remaining, placement = [], Placement(found, inventory)
    for shard in [shard for shard in found.shards() if shard.damage()]:
        try:
            repaired.append(
                _rewrite(found, shard.column, AtomicFile(shard.path, like=shard.path), progress)
            )
        except GebrError as error:
            remaining.append(f"{shard.path}: not repaired: {error}")
    for column in found.missing:
        try:
            found.require_enough()
            for path in placement.choices(column):
                like = path if path.exists() else found.shards()[0].path
                try:
                    repaired.append(_rewrite(found, column, AtomicFile(path, like=like), progress))
                except DiskError as error:
                    remaining.append(str(error))
                else:
                    placement.note(path)
                    break
        except GebrError as error:
            remaining.append(f"{whose}the shard of column {column}: not repaired: {error}")
    return remaining


def _blocks(found: FoundSet, column: int, stripes: range, helpers: set[int]) -> Symbols:
    """One column's blocks, repaired. The other columns that were read join ``helpers``."""
    layout = found.set
    if not layout.digest:
        helpers |= found.copies.keys() - {column}
        return read_corrected(found, stripes, note=False)[column].swapaxes(0, 1)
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
    return blocks


def _rewrite(found: FoundSet, column: int, output_file: AtomicFile, progress: Progress) -> str:
    layout = found.set
    helpers: set[int] = set()
    with output_file:
        output_file.write(layout.header(column))
        for stripes in layout.chunks():
            output_file.write(
                layout.records(column, stripes.start, _blocks(found, column, stripes, helpers))
            )
            progress(layout.offset(stripes.stop), layout.offset(layout.stripes))
        output_file.write(layout.header(column))
        output_file.finish()
        output_file.commit()
    found.warnings += output_file.warnings
    source = f"{len(helpers)} other shards" if helpers else "itself alone"
    return f"{output_file.path}: repaired from {source}"


def _runs(indices: list[int]) -> list[slice]:
    runs: list[slice] = []
    for index in indices:
        start = runs.pop().start if runs and runs[-1].stop == index else index
        runs.append(slice(start, index + 1))
    return runs
