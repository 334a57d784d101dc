"""The sender of format 1. A packet leaves as it comes, as one frame."""

from typing import Any, ClassVar

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import Out

from gebr_ref.link.settings import WORD_BYTES

from ...common.counter import Counter
from ...common.stages import SkidBuffer
from ...common.timer import Timer
from ...component import Link
from ..base import Parts, packet_fields
from ..parts.word_padder import WordPadder
from ..sending.blocks import SenderBlocks
from ..sending.frame_scheduler import FrameScheduler
from ..sending.framer import Framer


class Format1Scheduler(FrameScheduler):
    """A :class:`FrameScheduler` that closes a round after ``timeout`` clocks with no beat.

    Ports:
        sends: out. High for a clock for each good packet.
        drops: out. The same for each other.
    """

    _closing_state = "PARITY"
    _more_ports: ClassVar = {"sends": Out(1), "drops": Out(1)}

    def elaborate(self, platform: Any) -> Module:
        m, i, is_passed = super().elaborate(platform), self.i, self.o.valid
        # An empty packet ends in a beat that is taken, and not passed on.
        ends, beat = i.valid & i.ready & i.payload.ends, i.payload
        m.d.comb += self.sends.eq(ends & is_passed & ~beat.is_bad)
        m.d.comb += self.drops.eq(ends & Mux(is_passed, beat.is_bad, ~beat.is_marker))
        return m

    def _time(self, m: Module, timer: Timer, is_open: Signal) -> Any:
        m.d.comb += timer.restarts.eq(self.o.valid)
        return 0

    def _choose_parity(
        self, m: Module, r_less_one: Signal, needed: Signal, is_full: Signal
    ) -> None:
        """A short group gets all of it."""


class Format1Framer(Framer):
    """A :class:`Framer` with no envelope. A bad packet makes a void frame."""

    _first_state, _after_body = "HEADER", "TRAILER"
    _parity_marks: ClassVar = {"is_void": 0, "last_byte": -1}

    def _data_marks(self) -> dict[str, Any]:
        beat = self.i.payload
        return {"is_void": beat.is_bad, "last_byte": Mux(beat.is_bad, -1, beat.last_byte)}

    def _add_envelope(self, m: Module, beat: data.View, place: Counter) -> None:
        """It has none."""

    def _add_mixing(self, m: Module) -> None:
        """The frame check has so few rounds that they take no clock of their own."""


class Format1SenderBlocks(SenderBlocks):
    # It has no buffer, so the framer's stalls reach the input.
    input_stage, padder = SkidBuffer, WordPadder
    reasons_to_drop = "too long, empty or had null bytes inside"

    def channels(self) -> dict[str, Any]:
        return {
            "i": packet_fields(self.width, "a packet"),
            "o": packet_fields(self.width, "a frame"),
        }

    def build(self, packets: data.StructLayout) -> tuple[Parts, Parts, list[Link]]:
        front, back = self.padding(packets), self.finishing()
        bodies = front["padder"].layout
        front["frame_scheduler"] = Format1Scheduler(self.link, bodies, self.timeout or 1)
        front["framer"] = Format1Framer(self.link, bodies, self.word)
        return front, back, []

    def wire_up(self, m: Module, parts: Parts) -> dict[str, Value]:
        return {
            "packets": parts["frame_scheduler"].sends,
            "dropped": parts["frame_scheduler"].drops,
        }

    @property
    def frame_clocks(self) -> int:
        return self.coding_clocks + self.word.beats

    @property
    def storing_clocks(self) -> int:
        """A wide beat leaves once it is full, or its frame ends."""
        longest, _ = self.link.frame_bytes(self.link.max_body)
        return min(self.width // 8, longest) // WORD_BYTES * (self.width > self.word.width)
