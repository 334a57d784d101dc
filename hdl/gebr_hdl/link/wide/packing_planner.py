"""Decide in which word of which body each word of a packet goes."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, ResetInserter, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.counter import Counter
from ...common.lookup import lookup
from ...common.registers import assigned, extended
from ...common.stages import SkidBuffer
from ...common.symbol_format import index_bits
from ...common.timer import Timer
from ..parts.fields import BYTE_INDEX_BITS
from ..parts.words import WORD_BITS, fields_of
from ..sending.packet_buffer import buffered_layout


def wide_body_layout(link: PacketLink, width: int) -> data.StructLayout:
    """As from the narrow packer. A body's last beat has ``words`` words, and then zeros.

    That leaves room for the trailer. One with ``has_data`` that is not ``is_beat`` only says that a
    body has begun, which starts its round's deadline.
    """
    code = {name: buffered_layout(link)[name].width for name in ("cfg_k", "cfg_r")}
    marks = dict.fromkeys(("has_data", "is_beat", "ends", "closes"), 1)
    places = {"words": index_bits(width // WORD_BITS), "pointer": fields_of(link).marks["pointer"]}
    return data.StructLayout({"data": width} | marks | places | code)


def step_layout(link: PacketLink, width: int) -> data.StructLayout:
    """One clock's work. The words of the beat that is being filled are its *lanes*."""
    body = {n: shape for n, shape in wide_body_layout(link, width).members.items() if n != "data"}
    step = {
        "lane": body["words"],  # the first that is free
        "has_header": 1,  # a packet's header goes there
        "takes": 1,  # a beat of the packet follows it
        "sends": 1,  # the beat, or a mark with no beat, goes out
        "length": link.max_packet.bit_length(),
    }
    return data.StructLayout(body | step)


class PackingPlanner(wiring.Component):
    """Works out where each word goes from the packets' lengths alone, so no data is in its loop.

    Ports:
        packet: in. From the :class:`PacketBuffer`.
        is_due: in. The round's deadline has come, so a body with room waits no longer.
        may_step: in. While it is low, it waits.
        step: out, a register. All zeros when there is nothing to do.
    """

    latency = SkidBuffer.latency + 2

    def __init__(self, link: PacketLink, width: int, hold: int) -> None:
        self._link, self._lanes, self._hold = link, width // WORD_BITS, hold
        super().__init__(
            {
                "packet": In(stream.Signature(buffered_layout(link))),
                "is_due": In(1),
                "may_step": In(1),
                "step": Out(step_layout(link, width)),
            }
        )

    def _measured(self, m: Module) -> Any:
        """The packets, with how many beats follow the first, and the last word of the last."""
        packet, bits = self.packet.payload, index_bits(self._lanes)
        # Even the shortest packets leave a bit for each field.
        last_byte = Signal(max(len(packet.length), BYTE_INDEX_BITS + bits + 1))
        m.d.comb += last_byte.eq(packet.length - 1)
        last_word = last_byte[BYTE_INDEX_BITS:]
        more = {"tail": last_word[:bits], "beats": last_word[bits:]}
        layout = extended(packet.shape(), **{name: len(value) for name, value in more.items()})
        m.submodules.stage = stage = SkidBuffer(layout)
        m.d.comb += [stage.i.valid.eq(self.packet.valid), self.packet.ready.eq(stage.i.ready)]
        m.d.comb += assigned(stage.i.payload, packet, **more)
        return stage.o

    def elaborate(self, platform: Any) -> Module:
        m, step, lanes = Module(), self.step, self._lanes
        waiting, bits = self._measured(m), index_bits(lanes)
        packet = Signal(waiting.payload.shape(), name="present", reset_less=True)
        has_packet = Signal()
        must_end = Signal()
        is_first = Signal(reset_less=True)
        is_final = Signal(reset_less=True)
        # How many words this beat of the packet has, less one.
        top = Signal(bits, reset_less=True)
        lane = Signal(bits)
        has_sent = Signal()
        pointer = Signal(len(step.pointer), init=-1)
        ends_early = Signal()
        m.submodules.hold = hold = Timer(self._hold)
        m.submodules.beat = beat = ResetInserter(ends_early)(
            Counter(self._link.block_words // lanes)
        )

        def planned(at: int) -> tuple[int, int, int]:
            """Whether the header goes alone, whether the beat is filled, and the next free lane."""
            free, has_header, is_last = at % lanes, at // lanes % 2, at // lanes // 2 % 2
            # A body's last lane is the trailer's.
            room = lanes - is_last
            is_alone = has_header and free >= room - 1
            end = free + has_header + (0 if is_alone else at // lanes // 4 + 1)
            return is_alone, end >= room, (end - room * (end >= room)) % lanes

        index = Cat(lane, is_first, beat.last, top)
        tables = zip(*map(planned, range(1 << len(index))), strict=True)
        is_alone, fills, next_lane = (
            Signal(size, name=name)
            for name, size in (("is_alone", 1), ("fills", 1), ("next_lane", bits))
        )
        for signal, table in zip((is_alone, fills, next_lane), tables, strict=True):
            m.d.comb += signal.eq(lookup(index, [int(entry) for entry in table]))

        # The words that wrapped round have filled the body's last beat by themselves.
        is_full = beat.last & (lane == lanes - 1)
        packs, is_open = self.may_step & has_packet & ~is_full, has_sent | lane.any()
        finishes = packs & is_final & ~is_alone
        own_pointer = Mux(pointer[-1] & is_first & packs, Cat(lane, beat.value), pointer)
        m.d.sync += assigned(
            step,
            packet,
            **dict.fromkeys(("has_header", "takes", "sends", "ends", "closes"), 0),
            lane=lane,
            has_data=1,
            is_beat=1,
            words=Mux(has_packet, lanes - 1, lane),
            pointer=own_pointer,
        )
        m.d.comb += [hold.ticks.eq(~has_packet), hold.restarts.eq(~is_open | step.ends)]
        with m.If(packs):
            ends = fills & beat.last
            m.d.comb += beat.step.eq(fills)
            m.d.sync += [step.has_header.eq(is_first), step.takes.eq(~is_alone)]
            m.d.sync += [step.sends.eq(fills), step.ends.eq(ends)]
            m.d.sync += [lane.eq(next_lane), is_first.eq(0), pointer.eq(Mux(ends, -1, own_pointer))]
            with m.If(fills):
                m.d.sync += has_sent.eq(~beat.last)
            with m.If(~is_alone):
                m.d.sync += [packet.beats.eq(packet.beats - 1), is_final.eq(packet.beats == 1)]
                m.d.sync += top.eq(Mux(packet.beats == 1, packet.tail, -1))
            with m.If(finishes):
                m.d.sync += [has_packet.eq(0), must_end.eq(packet.closes)]
        with m.Elif(self.may_step & is_full):
            m.d.comb += beat.step.eq(1)
            m.d.sync += [step.sends.eq(1), step.ends.eq(1)]
            m.d.sync += [lane.eq(0), has_sent.eq(0), pointer.eq(-1)]
        with m.Elif(self.may_step & must_end):
            # Ends any open body, and carries any flush.
            m.d.comb += ends_early.eq(1)
            m.d.sync += [step.sends.eq(1), step.ends.eq(1), step.has_data.eq(is_open)]
            m.d.sync += [step.closes.eq(packet.closes), must_end.eq(0)]
            m.d.sync += [lane.eq(0), has_sent.eq(0), pointer.eq(-1)]
        with m.Elif(self.may_step & ~waiting.valid & is_open):
            with m.If(~has_sent):
                m.d.sync += [step.sends.eq(1), step.is_beat.eq(0), has_sent.eq(1)]
            with m.Elif(hold.is_due & ~step.ends | self.is_due):
                m.d.sync += [must_end.eq(1), packet.closes.eq(0)]

        m.d.comb += waiting.ready.eq(Mux(has_packet, finishes & ~packet.closes, ~must_end))
        with m.If(waiting.ready & waiting.valid):
            following = waiting.payload
            m.d.sync += [packet.eq(following), is_first.eq(1), is_final.eq(following.beats == 0)]
            m.d.sync += top.eq(Mux(following.beats == 0, following.tail, -1))
            m.d.sync += [has_packet.eq(following.is_packet), must_end.eq(~following.is_packet)]
        return m
