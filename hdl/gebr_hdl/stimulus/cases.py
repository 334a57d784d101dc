"""What goes into a core for one stripe, and what the model says must come out.

Symbols are bits here, of shape (columns, rows, symbol_bits). A beat maps AXI4-Stream signal
names, without their "t", to values. An expected beat leaves out what is unspecified.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

import gebr_ref as model
from gebr_ref import to_word
from gebr_ref.mending import is_locally_repairable
from gebr_ref.ring import Symbols

from ..core import Core

Beat = dict[str, int]
UNRECOVERABLE, INCONSISTENT, BAD_FRAMING = 1, 2, 4


@dataclass
class Case:
    """``inputs`` go to ``s_axis``; ``outputs`` and ``status`` are due on ``m_axis``, ``m_stat``."""

    name: str
    inputs: list[Beat]
    outputs: list[Beat]
    status: list[Beat] = field(default_factory=list)


def mask_of(indices: Iterable[int]) -> int:
    return sum(1 << index for index in set(indices))


def block_beats(core: Core, bits: Symbols, **sideband: int) -> list[Beat]:
    words = [to_word(beat) for beat in bits.reshape(-1, core.options["data_width"])]
    return [
        {"data": w, "last": int(at == len(words) - 1), **sideband} for at, w in enumerate(words)
    ]


def encode_case(core: Core, data: Symbols) -> Case:
    """One data word, or one stripe, for an encoder."""
    if core.arch == "stream":
        return packet_case(core, np.packbits(data, axis=None, bitorder="little").tobytes())
    array = model.encode(core.code, data)
    return Case("a data word", [{"data": to_word(data)}], [{"data": to_word(array)}])


def packet_case(core: Core, packet: bytes, filler: int = 0xA5) -> Case:
    """A packet of any length for a stream encoder. ``filler`` sits in bytes that are not kept."""
    code, size = core.code, core.options["data_width"] // 8
    parts = [packet[at : at + size] for at in range(0, max(len(packet), 1), size)]
    inputs = [
        {
            "data": int.from_bytes(part.ljust(size, bytes([filler])), "little"),
            "keep": (1 << len(part)) - 1,
            "last": int(at == len(parts) - 1),
        }
        for at, part in enumerate(parts)
    ]
    stripes = max(-(-len(packet) * 8 // code.data_bits), 1)
    padded = np.frombuffer(packet.ljust(stripes * code.data_bits // 8, b"\0"), np.uint8)
    bits = np.unpackbits(padded, bitorder="little").reshape(stripes, code.k, code.data_rows, -1)
    outputs = [
        beat
        for data in bits
        for j, column in enumerate(model.encode(code, data))
        for beat in block_beats(core, column, dest=j)
    ]
    return Case(f"a packet of {len(packet)} bytes", inputs, outputs)


def decode_case(
    core: Core, array: Symbols, erased: Iterable[int], order: Sequence[int] | None = None
) -> Case:
    """One array for a decoder. A stream decoder gets the survivors in ``order``."""
    code, lost = core.code, sorted(set(erased))
    status = UNRECOVERABLE if len(lost) > code.r else 0
    consistent = not status and model.is_consistent(code, array, lost)
    if core.check and not status and not consistent:
        status = INCONSISTENT
    repaired = model.decode(code, array, lost) if consistent else None
    name = f"erased columns {lost}"
    if core.arch == "parallel":
        beat, expected = {"data": to_word(array)}, {}
        if core.erased is None:
            beat["user"] = mask_of(lost)
        if core.erased is None or core.check:
            expected["user"] = status
        if repaired is not None:
            expected["data"] = to_word(repaired)
        return Case(name, [beat], [expected])
    survivors = [j for j in order or range(code.columns) if j not in lost] or [0]
    inputs = [b for j in survivors for b in block_beats(core, array[j], id=j, user=mask_of(lost))]
    sent = [] if status == UNRECOVERABLE else lost
    if len(lost) == code.columns:
        status |= BAD_FRAMING  # whichever block was sent, it is an erased one
    source = array if repaired is None else repaired
    outputs = [beat for j in sent for beat in block_beats(core, source[j], dest=j)]
    if repaired is None:
        outputs = [{"last": beat["last"], "dest": beat["dest"]} for beat in outputs]
    return Case(name, inputs, outputs, [{"data": status}])


def check_case(core: Core, array: Symbols, order: Sequence[int] | None = None) -> Case:
    """One array for a checker."""
    verdict = {
        "data": mask_of(model.local_failures(core.code, array)),
        "user": int(not model.is_codeword(core.code, array)),
    }
    inputs = [{"data": to_word(array)}]
    if core.arch == "stream":
        inputs = [b for j in order or range(len(array)) for b in block_beats(core, array[j], id=j)]
    return Case("a corrupt array" if verdict["user"] else "a codeword", inputs, [verdict])


def repair_case(core: Core, column: Symbols, rows: Iterable[int]) -> Case:
    """One column, of shape (n, symbol_bits), for a repair core."""
    lost = sorted(set(rows))
    name, mask = f"erased rows {lost}", mask_of(lost)
    mendable = is_locally_repairable(core.code, lost)
    mended = model.repair(core.code, column, lost) if mendable else np.zeros_like(column)
    if core.arch == "stream":
        outputs = block_beats(core, mended, user=int(not mendable))
        return Case(name, block_beats(core, column, user=mask), outputs)
    expected = {"data": to_word(mended), "user": 0} if mendable else {"user": UNRECOVERABLE}
    return Case(name, [{"data": to_word(column), "user": mask}], [expected])
