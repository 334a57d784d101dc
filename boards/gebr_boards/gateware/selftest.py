"""Encode pseudo-random data, lose a changing set of columns, decode, and compare."""

import random
import zlib
from typing import Any

import numpy as np
from amaranth.hdl import Cat, Module, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from gebr_hdl.common.counter import Counter, add_counter
from gebr_hdl.common.lookup import lookup
from gebr_hdl.common.registers import delayed
from gebr_ref import Code, encode
from gebr_sim.traffic.cases import mask_of

from ..protocol import COUNTER_BYTES

# The masks repeat after this many stripes, and the signature covers the first such round.
ROUND = 32
_SEED = 0x2104_0642


def _xorshift(state: Any) -> Any:
    """Marsaglia's xorshift32, on an int or on an Amaranth value."""
    state ^= (state & 0x7FFFF) << 13
    state ^= state >> 17
    return state ^ (state & 0x7FFFFFF) << 5


def masks(code: Code) -> list[int]:
    rng = random.Random(_SEED)
    sizes = [code.r if stripe % 4 else rng.randrange(code.r + 1) for stripe in range(ROUND)]
    return [mask_of(rng.sample(range(code.columns), size)) for size in sizes]


def signature(code: Code) -> int:
    """The CRC-32 of the first round's arrays, by the numpy model."""
    data, state = bytearray(), _SEED
    for _ in range(ROUND * code.data_bits // 8):
        data.append(state & 0xFF)
        state = _xorshift(state)
    stripes = np.frombuffer(data, np.uint8).reshape(ROUND, code.k, code.data_rows, -1)
    return zlib.crc32(b"".join(encode(code, stripe).tobytes() for stripe in stripes))


class SelfTest(wiring.Component):
    """Makes the test's data and checks its results. It starts over when it is reset.

    Ports:
        plain: out. Bytes for the encoder.
        encoded: in. What the encoder makes of them.
        mask: out. The columns to lose in this stripe.
        stripe_ends: in. Brings on the next mask.
        lost: in. The columns that were lost.
        rebuilt: in. The same from the decoder.
        status: in. The decoder's status.
        error: out. High for a clock for each fault.
        signature_ok: out. High for a clock if the first round's CRC is the model's.
    """

    def __init__(self, code: Code, block: Any, patience: int) -> None:
        self._code, self._patience = code, patience
        super().__init__(
            {
                "plain": Out(stream.Signature(8)),
                "encoded": In(stream.Signature(8, always_ready=True)),
                "mask": Out(code.columns),
                "stripe_ends": In(1),
                "lost": In(stream.Signature(block)),
                "rebuilt": In(stream.Signature(block, always_ready=True)),
                "status": In(stream.Signature(8, always_ready=True)),
                "error": Out(1),
                "signature_ok": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, code = Module(), self._code
        state = Signal(32, init=_SEED)
        m.d.comb += [self.plain.valid.eq(1), self.plain.payload.eq(state[:8])]
        with m.If(self.plain.ready):
            m.d.sync += state.eq(_xorshift(state))

        patterns = masks(code)
        stripe = add_counter(m, ROUND, self.stripe_ends, "test_stripe")
        mask = Signal(code.columns, init=patterns[0])
        m.d.comb += self.mask.eq(mask)
        with m.If(self.stripe_ends):
            m.d.sync += mask.eq(lookup(stripe.value, patterns[1:] + patterns[:1]))

        # Without this, an encoder and a decoder that are wrong in the same way would pass.
        m.submodules.crc = crc = CRC32_ISO_HDLC().create()
        signed = Signal()
        m.d.sync += [crc.data.eq(self.encoded.payload), crc.valid.eq(self.encoded.valid & ~signed)]
        m.d.sync += signed.eq(signed | stripe.wraps)
        is_due = delayed(m, stripe.wraps & ~signed, 3, "signature_due", reset=True)
        matches = delayed(m, crc.crc == signature(code), 1, "signature_matches")
        m.d.sync += self.signature_ok.eq(is_due & matches)

        lost = Value.cast(self.lost.payload)
        depth = 4 * code.r * code.block_bits // 8
        m.submodules.lost = fifo = SyncFIFOBuffered(width=len(lost), depth=depth)
        m.d.comb += [
            fifo.w_data.eq(lost),
            fifo.w_en.eq(self.lost.valid),
            self.lost.ready.eq(fifo.w_rdy),
        ]
        arrived = delayed(m, self.rebuilt.valid, 1, "arrived", reset=True)
        m.d.comb += fifo.r_en.eq(arrived)
        rebuilt = delayed(m, Value.cast(self.rebuilt.payload), 1, "rebuilt")
        wrong = (rebuilt != fifo.r_data) | ~fifo.r_rdy
        m.submodules.silence = silence = ResetInserter(arrived)(Counter(self._patience))
        m.d.comb += silence.step.eq(1)
        faults = Cat(arrived & wrong, self.status.valid & self.status.payload.any(), silence.last)
        m.d.sync += self.error.eq(faults.any() | is_due & ~matches)
        return m


class SelfTestCounters(wiring.Component):
    """The self-test's counters, which run from power-up. The error count sticks at its top.

    Ports:
        stripe: in. Counts a stripe.
        error: in. Counts an error.
        signature_ok: in. The signature was right.
        passed: out. It was, and there has been no error.
        failed: out. There has been one.
    """

    def __init__(self) -> None:
        self.counters = {name: Signal(8 * size, name=name) for name, size in COUNTER_BYTES.items()}
        super().__init__(
            {
                "stripe": In(1),
                "error": In(1),
                "signature_ok": In(1),
                "passed": Out(1),
                "failed": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        stripes, errors, cycles, signature_ok = self.counters.values()
        m.d.sync += cycles.eq(cycles + 1)
        with m.If(delayed(m, self.stripe, 1, "stripe", reset=True)):
            m.d.sync += stripes.eq(stripes + 1)
        with m.If(self.error & ~errors[-1]):
            m.d.sync += [errors.eq(errors + 1), self.failed.eq(1)]
        with m.If(self.signature_ok):
            m.d.sync += signature_ok.eq(1)
        m.d.sync += self.passed.eq(signature_ok[0] & ~self.failed)
        return m
