"""Two gebr components inside an Amaranth design. Run it with `python protected_link.py`."""

from typing import Any

from amaranth.hdl import Cat, Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from gebr_hdl import ParallelDecoder, ParallelEncoder
from gebr_ref import Code

CODE = Code(k=4, r=2, p=17, layout="br")  # six lanes of 16 bits carry a 64-bit word


class ProtectedLink(wiring.Component):
    """Words cross six lanes, of which any two may be ``dead``."""

    i: In(stream.Signature(CODE.data_bits))
    dead: In(CODE.columns)
    o: Out(stream.Signature(CODE.data_bits))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.encoder = encoder = ParallelEncoder(CODE)
        m.submodules.decoder = decoder = ParallelDecoder(CODE)
        alive = Cat((~lane).replicate(CODE.block_bits) for lane in self.dead)
        m.d.comb += [
            encoder.i.payload.data.eq(self.i.payload),
            decoder.i.payload.data.eq(encoder.o.payload.data & alive),
            decoder.i.payload.user.eq(self.dead),
            self.o.payload.eq(decoder.o.payload.data),  # the data columns come first
        ]
        for source, sink in ((self.i, encoder.i), (encoder.o, decoder.i), (decoder.o, self.o)):
            m.d.comb += [sink.valid.eq(source.valid), source.ready.eq(sink.ready)]
        return m


def main() -> None:
    link, word = ProtectedLink(), 0x0123_4567_89AB_CDEF

    async def bench(ctx: Any) -> None:
        ctx.set(link.dead, 0b000101)
        ctx.set(link.i.payload, word)
        ctx.set(link.i.valid, 1)
        (received,) = await ctx.tick().sample(link.o.payload).until(link.o.valid)
        assert received == word
        print(f"PASS: {received:#x} arrived with lanes 0 and 2 dead")

    simulator = Simulator(link)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()


if __name__ == "__main__":
    main()
