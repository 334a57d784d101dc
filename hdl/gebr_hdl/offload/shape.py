"""The widths of an offload, and the payloads between its blocks."""

from dataclasses import dataclass, replace

from amaranth.lib import data

from gebr_ref import Code

from ..arrays.stream.compact.layouts import solve_passes
from ..axi.signals import AxiBus
from ..axi.splitter import transfer_layout
from ..common.symbol_format import SymbolFormat, index_bits
from ..solver.layouts import erasures_layout
from .descriptor import ENTRY_BYTES, HEADER_BYTES, MOST_BUFFER_BYTES, JobStatus

ADDRESS_BITS = 64
# No two descriptors share a cache line, or a beat of the widest bus.
RING_ALIGNMENT = 128
# Between two passes of the solve; and in a stripe, to start its reads and see its writes end.
_PASS_CLOCKS, _STRIPE_CLOCKS = 6, 30


@dataclass(frozen=True)
class OffloadShape:
    code: Code
    data_width: int

    @property
    def bus(self) -> AxiBus:
        return AxiBus(
            is_manager=True,
            address_bits=ADDRESS_BITS,
            data_bits=self.data_width,
            id_bits=1,
            about=(
                ("awaddr", "leave open the high bits that your system lacks"),
                ("araddr", "as awaddr"),
                ("wstrb", "all ones, but for a job's result"),
                ("rlast", "ignored; it counts the beats"),
            ),
        )

    @property
    def engine_code(self) -> Code:
        """The engine has two slots or more, and three rows. One parity is the same at any p."""
        code = self.code
        if code.p == 2:
            code = replace(code, p=3, symbol_bits=code.symbol_bits // 2)
        return code if code.r > 1 else replace(code, k=max(code.k - 1, 1), r=2)

    @property
    def symbol(self) -> SymbolFormat:
        return SymbolFormat(self.data_width, self.engine_code.symbol_bits // self.data_width)

    @property
    def engine_rows(self) -> int:
        return self.engine_code.n - self.code.layout.has_zero_row

    @property
    def block_bytes(self) -> int:
        return self.code.block_bits // 8

    @property
    def block_beats(self) -> int:
        return self.code.block_bits // self.data_width

    @property
    def most_stripes(self) -> int:
        return MOST_BUFFER_BYTES // self.block_bytes

    @property
    def descriptor_beats(self) -> int:
        """Those that are read. An update has an entry more than there are columns."""
        used = HEADER_BYTES + ENTRY_BYTES * (self.code.columns + 1)
        return -(-used * 8 // self.data_width)

    @property
    def descriptor_bytes(self) -> int:
        used = self.descriptor_beats * self.data_width // 8
        return max(RING_ALIGNMENT, 1 << (used - 1).bit_length())

    @property
    def table_words(self) -> int:
        """Buffers that are read go from its first word up, and erased ones from its last down."""
        return 1 << (self.code.columns + self.code.r).bit_length()

    @property
    def stripe_clocks(self) -> int:
        """For the parity, with a memory that answers at once."""
        code, beats = self.engine_code, self.symbol.beats
        passes = solve_passes(code, beats, self.code.r, self.code.r)
        summing = self.code.k * (self.engine_rows * beats + code.r + 1)
        return summing + sum(steps + _PASS_CLOCKS for _, steps in passes) + _STRIPE_CLOCKS

    @property
    def transfer(self) -> data.StructLayout:
        offset_bits = (MOST_BUFFER_BYTES - 1).bit_length() - self.bus.size
        return transfer_layout(self.bus, offset_bits, max(self.block_beats, self.descriptor_beats))

    @property
    def column_bits(self) -> int:
        return index_bits(self.engine_code.columns)

    @property
    def entry(self) -> data.StructLayout:
        """A buffer in the table. An erased column ``writes`` if it is wanted."""
        base = ADDRESS_BITS - self.bus.size
        return data.StructLayout({"base": base, "column": self.column_bits, "writes": 1})

    @property
    def tag(self) -> data.StructLayout:
        """A block that is being read, and whether it is its stripe's first, or ``closes`` that."""
        return data.StructLayout({"id": self.column_bits, "is_first": 1, "closes": 1})

    @property
    def result(self) -> data.StructLayout:
        return data.StructLayout({"status": JobStatus, "stripes": self.most_stripes.bit_length()})

    @property
    def plan(self) -> data.StructLayout:
        """A parsed job. Its ``status`` is DONE if it may run, and it reads ``sources`` buffers."""
        sources = index_bits(self.table_words)
        job = {"sources": sources, "checks": 1, "erasures": erasures_layout(self.engine_code)}
        return data.StructLayout(self.result.members | job)
