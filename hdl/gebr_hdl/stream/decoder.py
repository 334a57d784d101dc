from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal

from gebr_ref import Code

from ..core import Core
from .base import BAD_FRAMING, StreamCore, block_fields, shape_of
from .buffers import BlockOutput
from .decoder_timing import choose_build, decoder_timing
from .framing import StripeFraming
from .intake import BlockIntake
from .parts import delayed, sticky
from .ram import Ram
from .solvers import Solver
from .syndromes import accumulate


class StreamDecoder(StreamCore):
    """Surviving blocks in on ``i``, in any order; erased blocks out on ``o``, in column order.

    ``status`` gives one byte a stripe. Summing the syndromes, solving and output overlap, each on
    its own RAMs. ``timing`` has the rate that results.

    A ``ram_latency`` of 2 puts a register straight after each RAM, for a higher clock rate.
    """

    def __init__(
        self,
        code: Code,
        *,
        data_width: int | None = None,
        check: bool = False,
        ram_latency: int | None = None,
    ) -> None:
        core = Core(
            "decoder",
            code,
            arch="stream",
            data_width=data_width,
            check=check,
            ram_latency=ram_latency,
        )
        self._check, self._build = check, choose_build(core)
        mask = (code.columns, "bit j: column j is erased; steady through the stripe")
        inconsistent = "bit 1: survivors inconsistent; " if check else ""
        super().__init__(
            core,
            decoder_timing(core.code, shape_of(core), self._build),
            i=block_fields(core, "id") | {"user": mask},
            o=block_fields(core, "dest"),
            status={"data": (8, f"bit 0: unrecoverable; {inconsistent}{BAD_FRAMING}")},
        )

    def elaborate(self, platform: Any) -> Module:
        m, code, shape, block = Module(), self._code, self._shape, self.i.payload
        build, free = self._build, Signal(init=1)
        rows = code.stored_rows
        intake = BlockIntake(m, self.i, shape, rows, code.n - rows, code.tau)
        framing = StripeFraming(m, code, intake, block.id, block.user, free, fewest=code.k)
        running = accumulate(
            m, code, shape, intake, block.id, framing.is_first_block, self._check, build.latency
        )

        # A second set of RAMs follows the sums while it is free, and so keeps the finished ones.
        follows = delayed(m, intake.valid & free, running.stage - 1, "follows", reset=True)
        syndromes = [
            Ram(m, f"syndrome{l}", shape, code.n, latency=build.latency) for l in range(code.r)
        ]
        for ram, row, total in zip(syndromes, running.rows, running.sums, strict=True):
            ram.write(running.beat, row, total, follows)
        slots = [delayed(m, s, 1, f"erased{t}", free) for t, s in enumerate(framing.slots)]
        used = delayed(m, framing.used, 1, "erased_used", free)
        bad = delayed(m, framing.bad | framing.out_of_step(m), 1, "was_bad", framing.settled)
        failed = used[-1] | bad

        output = BlockOutput(m, code, shape, build.output_slots, self.o, "dest")
        wanted = Mux(failed, 0, used[:-1])
        solver = Solver(
            m, platform, code, shape, syndromes, slots, used[:-1], wanted, framing.settled, output
        )
        progress = (
            solver.fused() if build.is_fused else solver.split(build.head_slots, build.bypasses)
        )

        inconsistent = 0
        if self._check:
            is_summed = delayed(m, framing.settled, 2, "local_settled", reset=True)
            local = sticky(m, running.local_fault, is_summed, "local_faults")
            fault = progress.spare_fault | local & is_summed
            inconsistent = sticky(m, fault, framing.settled, "inconsistent") & ~failed
        status = self.status
        with m.If(status.valid):
            m.d.sync += status.valid.eq(~status.ready)
        with m.Elif(progress.reports):
            m.d.sync += [
                status.valid.eq(1),
                status.payload.data.eq(Cat(used[-1], inconsistent, bad)),
            ]
        was_reported = Signal()
        is_reported = was_reported | status.valid & status.ready
        m.d.sync += was_reported.eq(is_reported & progress.holds)
        m.d.sync += free.eq(is_reported & ~progress.holds | free & ~framing.ends)
        return m
