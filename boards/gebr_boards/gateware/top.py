"""The whole design, with no pins yet: the same for every board and for the virtual one."""

from dataclasses import replace
from typing import Any

from amaranth.hdl import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gebr_hdl import Core, Design, generate
from gebr_hdl.common.registers import delayed
from gebr_ref import Code, ParameterError
from gebr_ref.version import VERSION

from ..protocol import Identity
from .cores import byte_wide
from .frames import FrameReceiver, FrameSender
from .link import LossyLink
from .selftest import SelfTest, SelfTestCounters
from .service import Service, request_sizes
from .uart import UartReceiver, UartTransmitter

MAX_STRIPE_BYTES = 1 << 15
_DEFAULT_SYMBOL_BITS = {"stream": 32, "parallel": 8}


def board_cores(code: Code, arch: str) -> tuple[Core, Core]:
    """The encoder and the decoder. A code with the default of one-bit symbols gets whole bytes."""
    if code.symbol_bits == 1:
        code = replace(code, symbol_bits=_DEFAULT_SYMBOL_BITS.get(arch, 8))
    most = MAX_STRIPE_BYTES // (code.columns * code.n) * 8
    if code.symbol_bits % 8 or code.symbol_bits > most:
        raise ParameterError(
            f"on a board a stripe holds up to {MAX_STRIPE_BYTES >> 10} KiB, in symbols of whole "
            f"bytes: symbol bits must be a multiple of 8 up to {most}, not {code.symbol_bits}"
        )
    width = 8 if arch == "stream" else None
    encoder = Core("encoder", code, arch=arch, data_width=width)
    # Nothing on a board needs a beat every clock.
    return encoder, replace(encoder, kind="decoder", compact=arch == "stream")


def board_designs(code: Code, arch: str, family: str | None = None) -> list[Design]:
    return [generate(replace(core, family=family)) for core in board_cores(code, arch)]


class BoardDesign(wiring.Component):
    """The self-test has the cores, except while a request does. It then starts over.

    Ports:
        rx: in. The UART's line from the host.
        tx: out. Its line to the host.
        passed: out. The self-test has passed, and found no error since.
        failed: out. It has found one.
    """

    def __init__(self, designs: list[Design], clock_hz: int, divisor: int) -> None:
        self._designs, self._divisor = designs, divisor
        core = designs[0].core
        self._identity = Identity(core.code, core.arch, clock_hz, VERSION)
        super().__init__(
            {"rx": In(1, init=1), "tx": Out(1, init=1), "passed": Out(1), "failed": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m, code = Module(), self._identity.code
        encoder, decoder = map(byte_wide, self._designs)
        block = encoder.o.payload.shape()
        link = LossyLink(code, decoder.i.payload.shape(), block)
        timing = self._designs[1].timing
        slowest = timing.latency + timing.clocks_per_stripe + 3 * code.array_bits // 8
        test = SelfTest(code, block, patience=1 << (8 * slowest).bit_length())
        m.submodules.results = results = SelfTestCounters()
        m.submodules.uart_rx = uart_rx = UartReceiver(self._divisor)
        m.submodules.uart_tx = uart_tx = UartTransmitter(self._divisor)
        m.submodules.frames_in = frames_in = FrameReceiver(
            max(request_sizes(self._identity).values())
        )
        m.submodules.frames_out = frames_out = FrameSender()
        counters = Cat(results.counters.values())
        m.submodules.service = service = Service(self._identity, counters, frames_in.length, block)
        wiring.connect(m, uart_rx.o, frames_in.i)
        wiring.connect(m, frames_in.o, service.request)
        wiring.connect(m, service.reply, frames_out.i)
        wiring.connect(m, frames_out.o, uart_tx.i)
        m.d.comb += [uart_rx.rx.eq(self.rx), self.tx.eq(uart_tx.tx)]
        m.d.comb += [service.rejected.eq(frames_in.rejected), frames_in.done.eq(service.done)]

        serving = Signal()
        clear = Signal()
        wanted = service.encoding | service.decoding
        m.d.sync += [serving.eq(wanted), clear.eq(serving ^ wanted)]
        encoding, decoding = (
            delayed(m, s, 1, "mode", reset=True) for s in (service.encoding, service.decoding)
        )
        for name, part in (("encoder", encoder), ("decoder", decoder), ("link", link)):
            m.submodules[name] = ResetInserter(clear)(part)
        m.submodules.self_test = ResetInserter(clear | serving)(test)
        m.d.comb += [encoder.clear.eq(clear), decoder.clear.eq(clear)]

        m.d.comb += [
            encoder.i.payload.keep.eq(1),
            encoder.i.payload.data.eq(Mux(serving, service.feed.payload, test.plain.payload)),
            encoder.i.valid.eq(Mux(serving, encoding & service.feed.valid, test.plain.valid)),
            test.plain.ready.eq(encoder.i.ready),
            service.feed.ready.eq(Mux(encoding, encoder.i.ready, link.i.ready)),
            encoder.o.ready.eq(Mux(serving, service.blocks.ready, link.i.ready)),
            link.i.payload.eq(Mux(serving, service.feed.payload, encoder.o.payload.data)),
            link.i.valid.eq(Mux(serving, decoding & service.feed.valid, encoder.o.valid)),
            link.mask.eq(Mux(serving, service.mask, test.mask)),
            link.lost.ready.eq(serving | test.lost.ready),
            decoder.o.ready.eq(~serving | service.blocks.ready),
            decoder.status.ready.eq(~serving | service.status.ready),
            service.blocks.payload.eq(Mux(encoding, encoder.o.payload, decoder.o.payload)),
            service.blocks.valid.eq(Mux(encoding, encoder.o.valid, decoder.o.valid)),
            test.encoded.payload.eq(encoder.o.payload.data),
            test.encoded.valid.eq(encoder.o.valid & link.i.ready),
            test.stripe_ends.eq(link.stripe_ends),
            results.stripe.eq(decoder.status.valid & ~serving & ~clear),
            results.error.eq(test.error),
            results.signature_ok.eq(test.signature_ok),
            self.passed.eq(results.passed),
            self.failed.eq(results.failed),
        ]
        wiring.connect(m, link.kept, decoder.i)
        taps = [(link.lost, test.lost), (decoder.o, test.rebuilt)]
        for source, sink in [
            *taps,
            (decoder.status, test.status),
            (decoder.status, service.status),
        ]:
            m.d.comb += [sink.valid.eq(source.valid), Value.cast(sink.payload).eq(source.payload)]
        return m
