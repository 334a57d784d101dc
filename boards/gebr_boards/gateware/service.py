"""Answer the host's requests."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_hdl.lookup import lookup
from gebr_hdl.stream.parts.registers import delayed

from ..protocol import CRC_BYTES, Command, Identity, Result, mask_bytes
from .frames import REPLY


def request_sizes(identity: Identity) -> dict[Command, int]:
    """The length of each request's body: its sequence number, its command and the rest."""
    code = identity.code
    rest = {
        Command.ENCODE: code.data_bits // 8,
        Command.DECODE: mask_bytes(code) + code.array_bits // 8,
    }
    return {command: 2 + rest.get(command, 0) for command in Command}


class Service(wiring.Component):
    """While ``encoding`` or ``decoding`` it owns the cores, and ``feed`` brings them its bytes."""

    def __init__(self, identity: Identity, counters: Value, length: Value, block: Any) -> None:
        self._identity, self._counters, self._length = identity, counters, length
        super().__init__(
            {
                "request": In(stream.Signature(8)),
                "rejected": In(1),
                "done": Out(1),
                "reply": Out(REPLY),
                "encoding": Out(1),
                "decoding": Out(1),
                "mask": Out(identity.code.columns),
                "feed": Out(stream.Signature(8)),
                "blocks": In(stream.Signature(block)),
                "status": In(stream.Signature(8)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, code, request = Module(), self._identity.code, self.request
        identity = self._identity.pack()
        sequence = Signal(8)
        command = Signal(8)
        result = Signal(2)
        owes_complaint = Signal()
        index = Signal(range(max(len(identity), mask_bytes(code))))
        snapshot = Signal(len(self._counters))
        mask = Signal(8 * mask_bytes(code))
        blocks_due = Signal(code.columns)
        sizes = request_sizes(self._identity).items()
        fits = Cat((command == name) & (self._length == size + CRC_BYTES) for name, size in sizes)
        asks = dict(zip(Command, delayed(m, fits, 1, "asks"), strict=True))
        m.d.comb += self.mask.eq(mask)

        def receive(target: Any, value: Any, then: str) -> None:
            m.d.comb += request.ready.eq(1)
            with m.If(request.valid):
                m.d.sync += target.eq(value)
                m.next = then

        def send(byte: Any, valid: Any = 1) -> Value:
            m.d.comb += [self.reply.valid.eq(valid), self.reply.payload.byte.eq(byte)]
            return self.reply.ready

        def feed() -> None:
            m.d.comb += [self.feed.valid.eq(request.valid), request.ready.eq(self.feed.ready)]

        m.d.comb += self.feed.payload.eq(request.payload)
        with m.FSM():
            with m.State("idle"):
                m.d.sync += index.eq(0)
                receive(sequence, request.payload, "command")
                with m.If(owes_complaint & ~request.valid):
                    m.d.sync += [owes_complaint.eq(0), sequence.eq(0), result.eq(Result.BAD_CRC)]
                    m.next = "sequence"
            with m.State("command"):
                receive(command, request.payload, "look up")
            with m.State("look up"):
                m.next = "choose"
            with m.State("choose"):
                with m.If(asks[Command.DECODE] & (index != mask_bytes(code))):
                    receive(Cat(mask, index), Cat(mask[8:], request.payload, index + 1), "choose")
                with m.Else():
                    # With every column erased the decoder would get nothing, and never answer.
                    is_good = Cat(asks.values()).any() & ~(asks[Command.DECODE] & self.mask.all())
                    m.d.sync += [
                        result.eq(Mux(is_good, Result.DONE, Result.BAD_REQUEST)),
                        self.encoding.eq(asks[Command.ENCODE]),
                        self.decoding.eq(asks[Command.DECODE] & is_good),
                        blocks_due.eq(Mux(asks[Command.DECODE], mask, -1)),
                        snapshot.eq(self._counters),
                    ]
                    m.next = "sequence"
            # These two bytes take long enough for the cores to change hands.
            with m.State("sequence"), m.If(send(sequence)):
                m.next = "result"
            with m.State("result"), m.If(send(result)):
                m.next = "end"
                with m.If(result == Result.DONE):
                    for name, state in zip(
                        Command, ("identity", "blocks", "status", "counters"), strict=True
                    ):
                        with m.If(asks[name]):
                            m.next = state
            for state, byte, size in (
                ("identity", lookup(index, identity), len(identity)),
                ("counters", snapshot[:8], len(snapshot) // 8),
            ):
                with m.State(state), m.If(send(byte)):
                    m.d.sync += [index.eq(index + 1), snapshot.eq(snapshot[8:])]
                    with m.If(index == size - 1):
                        m.next = "end"
            with m.State("status"):
                feed()
                with m.If(send(self.status.payload, self.status.valid)):
                    m.d.comb += self.status.ready.eq(1)
                    m.d.sync += blocks_due.eq(Mux(self.status.payload.any(), 0, blocks_due))
                    m.next = "blocks"
            with m.State("blocks"):
                feed()
                sent = send(self.blocks.payload.data, self.blocks.valid & blocks_due.any())
                with m.If(blocks_due == 0):
                    m.next = "end"
                with m.Elif(sent):
                    m.d.comb += self.blocks.ready.eq(1)
                    with m.If(self.blocks.payload.last):
                        m.d.sync += blocks_due.eq(blocks_due & (blocks_due - 1))
            with m.State("end"):
                m.d.comb += [self.reply.valid.eq(1), self.reply.payload.end.eq(1)]
                m.d.sync += [self.encoding.eq(0), self.decoding.eq(0)]
                with m.If(self.reply.ready):
                    m.d.comb += self.done.eq(result != Result.BAD_CRC)
                    m.next = "idle"
        with m.If(self.rejected):
            m.d.sync += owes_complaint.eq(1)
        return m
