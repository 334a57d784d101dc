"""Answer the host's requests."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_hdl.common.lookup import lookup
from gebr_hdl.common.registers import delayed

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
    """Answers one request at a time. For an encode or a decode it takes the cores from the
    self-test.

    Ports:
        request: in. A request's body.
        rejected: in. A frame had a bad CRC, which gets a reply of its own.
        done: out. The request is answered.
        reply: out. The reply's bytes.
        encoding: out. It is using the encoder.
        decoding: out. It is using the decoder.
        mask: out. The erased columns.
        feed: out. Bytes for that core.
        blocks: in. What the core gives back.
        status: in. The decoder's status.
    """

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
            with m.State("IDLE"):
                # Waits for a request's sequence number, or for a bad frame to report.
                m.d.sync += index.eq(0)
                receive(sequence, request.payload, "COMMAND")
                with m.If(owes_complaint & ~request.valid):
                    m.d.sync += [owes_complaint.eq(0), sequence.eq(0), result.eq(Result.BAD_CRC)]
                    m.next = "SEQUENCE"
            with m.State("COMMAND"):
                # Waits for its command.
                receive(command, request.payload, "LOOK_UP")
            with m.State("LOOK_UP"):
                # Waits a clock while the command and the length are compared.
                m.next = "CHOOSE"
            with m.State("CHOOSE"):
                # Takes a decode's mask, and decides on the result.
                with m.If(asks[Command.DECODE] & (index != mask_bytes(code))):
                    receive(Cat(mask, index), Cat(mask[8:], request.payload, index + 1), "CHOOSE")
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
                    m.next = "SEQUENCE"
            with m.State("SEQUENCE"), m.If(send(sequence)):
                # Sends the sequence number. This byte and the next take long enough for the cores
                # to change hands.
                m.next = "RESULT"
            with m.State("RESULT"), m.If(send(result)):
                # Sends the result.
                m.next = "END"
                with m.If(result == Result.DONE):
                    with m.If(asks[Command.IDENTIFY]):
                        m.next = "IDENTITY"
                    with m.If(asks[Command.ENCODE]):
                        m.next = "BLOCKS"
                    with m.If(asks[Command.DECODE]):
                        m.next = "STATUS"
                    with m.If(asks[Command.COUNTERS]):
                        m.next = "COUNTERS"
            with m.State("IDENTITY"), m.If(send(lookup(index, identity))):
                # Sends what the board holds.
                m.d.sync += index.eq(index + 1)
                with m.If(index == len(identity) - 1):
                    m.next = "END"
            with m.State("COUNTERS"), m.If(send(snapshot[:8])):
                # Sends the self-test's counters.
                m.d.sync += [index.eq(index + 1), snapshot.eq(snapshot[8:])]
                with m.If(index == len(snapshot) // 8 - 1):
                    m.next = "END"
            with m.State("STATUS"):
                # Feeds the decoder, and waits for its status.
                feed()
                with m.If(send(self.status.payload, self.status.valid)):
                    m.d.comb += self.status.ready.eq(1)
                    m.d.sync += blocks_due.eq(Mux(self.status.payload.any(), 0, blocks_due))
                    m.next = "BLOCKS"
            with m.State("BLOCKS"):
                # Feeds the core, and sends its blocks until none is due.
                feed()
                sent = send(self.blocks.payload.data, self.blocks.valid & blocks_due.any())
                with m.If(blocks_due == 0):
                    m.next = "END"
                with m.Elif(sent):
                    m.d.comb += self.blocks.ready.eq(1)
                    with m.If(self.blocks.payload.last):
                        m.d.sync += blocks_due.eq(blocks_due & (blocks_due - 1))
            with m.State("END"):
                # Waits for the frame to be closed.
                m.d.comb += [self.reply.valid.eq(1), self.reply.payload.end.eq(1)]
                m.d.sync += [self.encoding.eq(0), self.decoding.eq(0)]
                with m.If(self.reply.ready):
                    m.d.comb += self.done.eq(result != Result.BAD_CRC)
                    m.next = "IDLE"
        with m.If(self.rejected):
            m.d.sync += owes_complaint.eq(1)
        return m
