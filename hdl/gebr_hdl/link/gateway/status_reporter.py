"""The counters as bytes."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref.link.status import STATUS_BYTES

from ...common.counter import Counter
from ...common.lookup import picked
from ...common.registers import delayed
from ..parts.words import stream_of

_WORD_BITS = 32
REPORT = data.ArrayLayout(_WORD_BITS, 8 * STATUS_BYTES // _WORD_BITS)
# A word is chosen in two steps, so that neither is slow.
_FIRST_CHOICE_BITS = 2


class StatusReporter(wiring.Component):
    """Reads each word in one clock, so that a counter cannot change between its bytes.

    Ports:
        words: in.
        o: out. The words in network order, over and over. It begins when ``ready`` rises.
    """

    def __init__(self) -> None:
        super().__init__({"words": In(REPORT), "o": Out(stream_of(data=8, last=1))})

    def elaborate(self, platform: Any) -> Module:
        m, o, words, step = Module(), self.o, list(self.words), 1 << _FIRST_CHOICE_BITS
        m.submodules.index = index = Counter(len(words))
        m.submodules.byte = byte = Counter(_WORD_BITS // 8)
        low, high = index.value[:_FIRST_CHOICE_BITS], index.value[_FIRST_CHOICE_BITS:]
        chosen = [
            delayed(m, picked(low, words[at : at + step]), 1, f"chosen{at // step}")
            for at in range(0, len(words), step)
        ]
        word = Signal(_WORD_BITS, reset_less=True)
        m.d.comb += [o.payload.data.eq(word[-8:]), o.payload.last.eq(index.last & byte.last)]
        m.d.comb += [byte.step.eq(o.valid & o.ready), index.step.eq(byte.wraps)]
        with m.FSM():
            with m.State("IDLE"), m.If(o.ready):
                # Waits until the word is wanted, so that it is fresh.
                m.next = "LOAD"
            with m.State("LOAD"):
                # Takes the word.
                m.d.sync += word.eq(picked(high, chosen))
                m.next = "SEND"
            with m.State("SEND"):
                # Waits for its bytes to be taken.
                m.d.comb += o.valid.eq(1)
                with m.If(o.ready):
                    m.d.sync += word.eq(Cat(word[-8:], word))
                with m.If(byte.wraps):
                    m.next = "IDLE"
        return m
