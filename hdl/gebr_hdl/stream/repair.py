from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal

from gebr_ref import Code

from ..component import Timing
from ..core import Core
from .base import BAD_FRAMING, StreamCore, block_fields, shape_of
from .buffers import BlockOutput
from .intake import BlockIntake
from .parts import delayed, picked, sticky
from .rows import class_sums

_SLOTS = 3


class StreamRepair(StreamCore):
    """A block and a mask of erased rows in on ``i``, the mended block out on ``o``.

    A block that cannot be mended, or is badly framed, comes out as zeros with ``user`` set.
    """

    def __init__(self, code: Code, *, data_width: int | None = None) -> None:
        core = Core("repair", code, arch="stream", data_width=data_width)
        beats = shape_of(core).beats
        block, taken = code.n * beats, (code.n + code.tau) * beats
        # A slot is busy while its block comes in and goes out.
        period = max(taken, -(-(taken + block + 10) // _SLOTS))
        super().__init__(
            core,
            Timing(taken + 8, period, block, block),
            i=block_fields(core, None)
            | {"user": (code.n, "bit u: row u is erased; steady through the block")},
            o=block_fields(core, None) | {"user": (3, f"bit 0: unrecoverable; {BAD_FRAMING}")},
        )

    def elaborate(self, platform: Any) -> Module:
        m, code, shape = Module(), self._code, self._shape
        intake = BlockIntake(m, self.i, shape, code.n, code.tau, code.tau)
        output = BlockOutput(m, code, shape, _SLOTS, self.o, "user", blanks=True)
        has_slot = Signal()
        m.d.comb += [
            output.claim.eq(~has_slot & output.can_claim),
            intake.allow.eq(has_slot),
            intake.chain.eq(has_slot & ~intake.between_blocks),
        ]
        m.d.sync += has_slot.eq(output.claim | has_slot & ~(intake.taken & intake.between_blocks))

        mask = delayed(m, self.i.payload.user, 1, "mask", intake.taken)
        changed = (mask != delayed(m, mask, 1, "mask_before")) & ~intake.opens_block
        row1 = delayed(m, intake.at.row.value, 1, "row")
        is_erased = intake.from_port & picked(row1, list(mask))
        x = delayed(m, Mux(is_erased, 0, intake.data), 1, "kept")

        # Stage 2. The extra rows write each class's sum over the row that the class lost.
        valid = delayed(m, intake.valid, 1, "valid_2", reset=True)
        is_lost = delayed(m, is_erased, 1, "is_lost")
        is_extra = delayed(m, intake.is_extra, 2, "is_extra")
        opens_class = delayed(m, intake.at.opens_class, 2, "is_first_of_class")
        row = delayed(m, row1, 1, "row_2")
        losses = [Signal(1 + len(row), name=f"loss{c}", reset_less=True) for c in range(code.tau)]
        had_loss, lost_row = losses[0][0] & ~opens_class, losses[0][1:]
        with m.If(valid & delayed(m, intake.at.beat.last, 2, "ends_row")):
            newest = Cat(is_lost | had_loss, Mux(is_lost, row, lost_row))
            m.d.sync += map(Signal.eq, losses, [*losses[1:], newest])
        sums = class_sums(m, code, shape, intake.at, valid, x)
        closes = delayed(m, intake.closes_block, 1, "closes_2", reset=True)
        place = output.row(output.slot(closes, "written"), Mux(is_extra, lost_row, row))
        output.ram.write(
            delayed(m, intake.beat, 2, "written_beat"),
            delayed(m, place, 1, "written_row"),
            delayed(m, Mux(is_extra, sums.before, x), 1, "written"),
            delayed(m, valid & (~is_extra | had_loss), 1, "writes", reset=True),
        )

        m.d.sync += output.fill.eq(closes)
        misframed = delayed(m, intake.wrong_length | changed, 1, "misframed", reset=True)
        faults = sticky(m, Cat(valid & is_lost & had_loss, 0, misframed), output.fill, "faults")
        m.d.comb += [output.tag.eq(Mux(faults[2], 4, faults)), output.label.eq(output.fill)]
        return m
