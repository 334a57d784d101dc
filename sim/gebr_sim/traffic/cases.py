"""What goes into a core for one stripe, and what the model says must come out.

Symbols are bits here, of shape (columns, rows, symbol_bits). A beat maps AXI4-Stream signal
names, without their "t", and any settings to values. An expected beat leaves out what is
unspecified.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

import gebr_ref as model
from gebr_hdl.core import Core
from gebr_ref import Code, ParameterError, to_word
from gebr_ref.correction import is_locally_repairable
from gebr_ref.dead_bus import dead_bus_pattern
from gebr_ref.ring import Symbols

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


def bus_beats(width: int, bits: Symbols, **sideband: int) -> list[Beat]:
    words = [to_word(beat) for beat in bits.reshape(-1, width)]
    return [{"data": w, "last": int(at == len(words)), **sideband} for at, w in enumerate(words, 1)]


def block_beats(core: Core, bits: Symbols, **sideband: int) -> list[Beat]:
    return bus_beats(core.options["data_width"], bits, **sideband)


def with_mask(core: Core, beats: Sequence[dict[str, Any]], erased: Iterable[int]) -> list[Any]:
    """A stripe's beats, with the ``user`` that tells a stream decoder of its erasures."""
    if core.late_mask:
        return [beat | {"user": int(at == len(beats))} for at, beat in enumerate(beats, 1)]
    mask = mask_of(erased)
    return [beat | {"user": mask} for beat in beats]


def sent_columns(core: Core, erased: Sequence[int]) -> list[int]:
    """The blocks that a stream decoder sends, from the erased columns in order."""
    wanted = core.code.k if core.data_only else core.code.columns
    return [j for j in erased if j < wanted] if len(erased) <= core.code.r else []


def smaller_core(core: Core, k: int, r: int) -> Core:
    """The fixed core that a core with a run-time code stands for, at these settings."""
    return replace(core, code=replace(core.code, k=k, r=r), run_time_code=False)


def _at_run_time(core: Core, code: Code | None, make: Callable[[Core], Case]) -> Case:
    """``make``'s case for the smaller ``code``, with the settings that choose it."""
    k, r = (code.k, code.r) if code else (core.code.k, core.code.r)
    smaller = smaller_core(core, min(k, core.code.k), min(r, core.code.r))
    if code and (not core.run_time_code or smaller.code != code):
        raise ParameterError(
            f"only a core with a run-time code takes another, with no more than its k and r and "
            f"the same p, tau, symbol bits and layout; this one is for {core.code}"
        )
    case = make(smaller)
    settings = {"cfg_k": k, "cfg_r": r} if code else {"cfg_k": 0, "cfg_r": 0}
    name = f"{case.name} at {k}+{r}"
    return replace(case, name=name, inputs=[beat | settings for beat in case.inputs])


def _as_stored(core: Core, array: Symbols) -> Symbols:
    return array ^ dead_bus_pattern(core.code) if core.detect_dead_bus else array


def encode_case(core: Core, data: Symbols, *, code: Code | None = None) -> Case:
    """One data word, or one stripe, for an encoder. ``code`` is chosen at run time."""
    if core.arch == "stream" or code:
        packet = np.packbits(data, axis=None, bitorder="little").tobytes()
        return packet_case(core, packet, code=code)
    array = _as_stored(core, model.encode(core.code, data))
    return Case("a data word", [{"data": to_word(data)}], [{"data": to_word(array)}])


def packet_case(core: Core, packet: bytes, filler: int = 0xA5, *, code: Code | None = None) -> Case:
    """A packet of any length for a stream encoder. ``filler`` sits in bytes that are not kept."""
    if core.run_time_code or code:
        return _at_run_time(core, code, lambda smaller: packet_case(smaller, packet, filler))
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
        for j, column in list(enumerate(model.encode(code, data)))[code.k * core.parity_only :]
        for beat in block_beats(core, column, dest=j)
    ]
    return Case(f"a packet of {len(packet)} bytes", inputs, outputs)


def decode_case(
    core: Core,
    array: Symbols,
    erased: Iterable[int],
    order: Sequence[int] | None = None,
    *,
    code: Code | None = None,
) -> Case:
    """One array for a decoder. A stream decoder gets the survivors in ``order``."""
    if core.run_time_code or code:
        return _at_run_time(core, code, lambda smaller: decode_case(smaller, array, erased, order))
    code, lost = core.code, sorted(set(erased))
    if core.correct:
        return _corrected_case(core, array, lost)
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
    if core.late_mask and len(lost) == code.columns:
        raise ParameterError("with a late mask, a stripe needs one block at least")
    survivors = [j for j in order or range(code.columns) if j not in lost] or [0]
    inputs = with_mask(
        core, [b for j in survivors for b in block_beats(core, array[j], id=j)], lost
    )
    sent = sent_columns(core, lost)
    if len(lost) == code.columns:
        status |= BAD_FRAMING  # whichever block was sent, it is an erased one
    source = array if repaired is None else repaired
    outputs = [beat for j in sent for beat in block_beats(core, source[j], dest=j)]
    if repaired is None:
        outputs = [{"last": beat["last"], "dest": beat["dest"]} for beat in outputs]
    return Case(name, inputs, outputs, [{"data": status}])


def _corrected_case(core: Core, array: Symbols, erased: list[int]) -> Case:
    found = model.diagnose(core.code, array, erased)
    expected = {"user": found.too_many | found.unlocated << 1 | mask_of(found.mended) << 2}
    if found.array is not None:
        expected["data"] = to_word(_as_stored(core, found.array))
    damage = f"corrupt columns {list(found.mended)}" if "data" in expected else "too much damage"
    name = f"erased columns {erased}" + f" and {damage}" * bool(expected["user"])
    stored = to_word(_as_stored(core, array))
    return Case(name, [{"data": stored, "user": mask_of(erased)}], [expected])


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
    repairable = is_locally_repairable(core.code, lost)
    repaired = model.repair(core.code, column, lost) if repairable else np.zeros_like(column)
    if core.arch == "stream":
        outputs = block_beats(core, repaired, user=int(not repairable))
        return Case(name, block_beats(core, column, user=mask), outputs)
    expected = {"data": to_word(repaired), "user": 0} if repairable else {"user": UNRECOVERABLE}
    return Case(name, [{"data": to_word(column), "user": mask}], [expected])


class Delivered(NamedTuple):
    """What the delivered testbench plays, and the counters that it then expects.

    Unless it ``may_idle``, a pause would run into a timeout.
    """

    cases: list[Case]
    counters: Mapping[str, int] = MappingProxyType({})
    may_idle: bool = True
