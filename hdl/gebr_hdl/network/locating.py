"""Find the corrupt columns of an array, so that the decoder can take them as erased."""

from collections.abc import Sequence
from typing import NamedTuple

from gebr_ref import Code

from .columns import rotated
from .graph import ONE, ZERO, Column, Network
from .mask import erased_slots
from .runtime import eliminate


class Suspects(NamedTuple):
    """For each column, whether to rebuild it. With ``is_crowded``, no search was possible."""

    columns: list[int]
    is_crowded: int


def differences(net: Network, first: Column, second: Column, label: str) -> list[int]:
    """One LUT for every few rows, which says whether the columns differ in any of them."""
    pairs = list(zip(first, second, strict=True))
    size = net.lut_size // 2
    parts = [sum(pairs[at : at + size], ()) for at in range(0, len(pairs), size)]
    return [net.gate("differ", part, label) for part in parts]


def suspects(net: Network, code: Code, sums: list[Column], known: Sequence[int]) -> Suspects:
    """The ``known`` columns and, if they leave two slopes to spare, one more.

    Once the known columns are eliminated, an error in column j alone makes each syndrome that is
    left the one before it, rotated by j.
    """
    if code.r < 2:
        return Suspects(list(known), ONE)
    slots, is_crowded = erased_slots(net, known, code.r - 2)
    *_, lower, upper = eliminate(net, code, sums, slots, skips_unused=True)
    # A syndrome has even local parity, so its data rows say all, except in layout br.
    rows = code.n if code.layout.has_zero_row else code.data_rows
    view = [net.any(lower[:rows], "has_error"), is_crowded]
    searches = net.table(view, lambda x: x == 1, "searches")
    columns = []
    for j, is_known in enumerate(known):
        parts = differences(net, rotated(lower, j)[:rows], upper[:rows], "misses")
        misses = net.any(parts, "misses")
        columns.append(
            net.table([searches, misses, is_known], lambda x: x == 1 or x > 3, "suspect")
        )
    net.register(node for node in columns if node != ZERO)
    return Suspects(columns, is_crowded)
