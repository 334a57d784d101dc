"""The payloads between the solver's blocks."""

from amaranth.lib import data

from gebr_ref import Code

from ..common.registers import extended
from ..common.symbol_format import index_bits
from .program import Op, PassEnables

STATUS_BITS = 3


def job_layout(code: Code) -> data.StructLayout:
    """A stripe's erased ``columns``, its :class:`PassEnables` and its ``status`` so far."""
    enables = {name: code.r for name in PassEnables._fields if name != "reports"}
    columns = data.ArrayLayout(index_bits(code.columns), code.r)
    return data.StructLayout({"columns": columns, "status": STATUS_BITS} | enables)


def erasures_layout(code: Code) -> data.StructLayout:
    """The part of a job that an engine with no program needs."""
    fields = job_layout(code).members
    return data.StructLayout({name: fields[name] for name in ("columns", "solves", "status")})


def label_layout(code: Code) -> data.StructLayout:
    """What goes out with a word. ``last`` ends a block, and ``ends`` all the work on a stripe."""
    return data.StructLayout({"op": Op, "dest": index_bits(code.columns), "last": 1, "ends": 1})


def _operands(code: Code) -> data.StructLayout:
    return data.StructLayout(
        {
            "op": Op,
            "dest": index_bits(code.columns),
            "source": index_bits(code.r),
            "target": index_bits(code.r),
            "adds": 1,
            "is_fused": 1,
            "ends": 1,
        }
    )


def instruction_layout(code: Code) -> data.StructLayout:
    """A :class:`Pass`, with its columns looked up."""
    return extended(_operands(code), distance=index_bits(code.n), is_seeded=1)


def _step_layout(code: Code, beats: int) -> data.StructLayout:
    return extended(_operands(code), beat=index_bits(beats), restarts=1, last=1)


def move_layout(code: Code, beats: int) -> data.StructLayout:
    """A step of a pass, before it has rows.

    The slots in ``turns`` rotate by the present place. The next place is ``amount`` if it
    ``jumps``, and otherwise ``amount`` rows on.
    """
    return extended(_step_layout(code, beats), turns=code.r, jumps=1, amount=index_bits(code.n))


def command_layout(code: Code, beats: int, pages: int = 1) -> data.StructLayout:
    """A step of a pass, with a row for each slot. With ``restarts``, the running sum is zero."""
    rows = data.ArrayLayout(index_bits(code.n * pages), code.r)
    return extended(_step_layout(code, beats), rows=rows)
