from amaranth.hdl import Module, Signal

from blocks import flow
from gebr_hdl.link.receiving.block_mover import BlockMover
from gebr_hdl.link.receiving.layouts import Opcode
from inputs.delivering import LINK, WORD
from link_support import planned


class MoverWithDecoder(BlockMover):
    """As a decoder is, `o` is ready only from a job until its block ends."""

    def elaborate(self, platform):
        m, is_open = Module(), Signal()
        m.submodules.mover = super().elaborate(platform)
        m.d.comb += self.o.ready.eq(is_open)
        with m.If(self.job.valid & self.job.ready):
            m.d.sync += is_open.eq(1)
        with m.Elif(self.o.valid & self.o.payload.last):
            m.d.sync += is_open.eq(0)
        return m


def test_the_mover_sends_each_block_where_it_is_needed():
    wanted = {"answer": {"is_wanted": 1}, "is_good": 1}
    transfers = [wanted | {"decodes": 1}, {"opcode": Opcode.EXPECT, "decodes": 1}, {"solves": 1}]
    transfers += [{"is_good": 1}, wanted | {"is_good": 0}]
    inputs = {"transfer": transfers, "i": [{"data": at, "last": 1} for at in range(4)]}
    outputs, watched = ("job", "solve", "fill"), ("write", "repeats", "o.valid", "o.ready")
    moved = flow(MoverWithDecoder(*planned(LINK), WORD), inputs, outputs, watched=watched)
    assert [len(moved[name]) for name in outputs] == [2, 1, 1] and sum(moved["repeats"]) == 1
    assert sum(map(min, moved["o.valid"], moved["o.ready"])) == 2
    assert [write["data"] for write in moved["write"] if write["is_beat"]] == [0, 2, 3]
