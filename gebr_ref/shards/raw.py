"""Find damage in raw shards, which have nothing but the code's own parity to show it."""

import numpy as np

from ..code import Code
from ..correction import correct
from ..errors import UnrecoverableError
from ..model import decode, is_codeword, local_failures
from ..ring import Symbols
from .engine import NUMPY
from .inventory import FoundSet
from .stripes import read_array


def is_checkable(found: FoundSet) -> bool:
    code = found.set.code
    return code.layout.stores_local_parity or len(found.copies) > code.k


def _repaired(code: Code, array: Symbols, missing: set[int]) -> Symbols:
    lost = missing | set(local_failures(code, array))
    # A spare slope must be left to confirm the result, since it is written over the user's data.
    if len(lost) < code.r:
        result = (
            correct(code, array, lost)[0] if len(lost) <= code.r - 2 else decode(code, array, lost)
        )
        if is_codeword(code, result):
            return result
    raise UnrecoverableError("the shards fail their parity, and the damage cannot be located")


def read_corrected(found: FoundSet, stripes: range, *, note: bool) -> Symbols:
    """Codewords, as :func:`read_array` gives them. With ``note``, each shard learns its damage."""
    code, erased = found.set.code, list[list[int]]()
    array, _ = read_array(found, stripes, NUMPY, read_all=note, erased=erased, reads_spares=True)
    if is_codeword(code, array):
        return array
    for at in range(len(stripes)):
        stripe = array[:, :, at]
        if not is_codeword(code, stripe):
            repaired = _repaired(code, stripe, set(erased[at]))
            for column, (shard,) in found.copies.items():
                if note and column not in erased[at]:
                    bad = np.any(repaired[column] != stripe[column], axis=1)
                    shard.note_bad(stripes[at : at + 1], bad[None])
            array[:, :, at] = repaired
    return array
