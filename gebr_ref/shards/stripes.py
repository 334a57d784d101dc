"""Read stripes from damaged shards and repair them. Decoding and scrubbing share this."""

from collections import defaultdict

import numpy as np

from ..correction import is_locally_repairable, repair
from ..errors import UnrecoverableError
from ..ring import Symbols
from .engine import ShardEngine
from .inventory import FoundSet
from .shard import Shard


def read_column(copies: list[Shard], stripes: range, note: bool = False) -> tuple[Symbols, Symbols]:
    """One column's blocks, repaired from its own shards alone, and the stripes that stay lost."""
    blocks, bad = copies[0].read(stripes)
    if note:
        copies[0].note_bad(stripes, bad)
    code = copies[0].set.code
    for spare in copies[1:]:
        if bad.any():
            spare_blocks, spare_bad = spare.read(stripes)
            blocks[bad] = spare_blocks[bad]
            bad &= spare_bad
    lost = bad.sum(axis=1) > 0
    for stripe in np.flatnonzero(lost & (bad.sum(axis=1) <= code.tau)):
        rows = np.flatnonzero(bad[stripe]).tolist()
        if is_locally_repairable(code, rows):
            blocks[stripe] = repair(code, blocks[stripe], rows)
            lost[stripe] = False
    return blocks, lost


def read_array(
    found: FoundSet,
    stripes: range,
    engine: ShardEngine,
    *,
    read_all: bool = False,
    erased: list[list[int]] | None = None,
    reads_spares: bool = False,
) -> tuple[Symbols, set[int]]:
    """Whole arrays, as (columns, rows, stripes, bytes), and the columns that were read.

    Reading stops once every stripe has k sound columns, unless ``read_all`` asks for a note of
    the damage in every shard, or it ``reads_spares``. ``erased`` gets each stripe's lost columns.
    """
    layout, code = found.set, found.set.code
    array = np.zeros((code.columns, code.stored_rows, len(stripes), layout.symbol_bytes), np.uint8)
    lost = np.ones((code.columns, len(stripes)), bool)
    read = set()
    for column, copies in sorted(found.copies.items()):
        if read_all or reads_spares or lost.sum(axis=0).max() > code.r:
            blocks, lost[column] = read_column(copies, stripes, note=read_all)
            array[column] = blocks.swapaxes(0, 1)
            read.add(column)
    by_pattern = defaultdict(list)
    for stripe, pattern in enumerate(lost.T):
        by_pattern[tuple(np.flatnonzero(pattern).tolist())].append(stripe)
    if erased is not None:
        erased += (np.flatnonzero(pattern).tolist() for pattern in lost.T)
    for gone, members in by_pattern.items():
        if len(gone) > code.r:
            raise UnrecoverableError(
                f"too few sound shards: stripe {stripes[members[0]]} has lost columns "
                f"{', '.join(map(str, gone))}, and only {code.r} can be rebuilt"
            )
        if gone and len(by_pattern) == 1:
            array = engine.decode(code, array, gone)
        elif gone:
            array[:, :, members] = engine.decode(code, array[:, :, members], gone)
    return array, read


def file_bytes(found: FoundSet, stripes: range, array: Symbols) -> bytes:
    """The part of the original file that these stripes hold."""
    code = found.set.code
    data = array[: code.k, : code.data_rows].transpose(2, 0, 1, 3).tobytes()
    return data[: found.set.length - stripes.start * code.data_bits // 8]
