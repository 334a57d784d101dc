"""The widths of a protected memory, and how a burst lies on the controller's port."""

from dataclasses import dataclass
from functools import cached_property

from amaranth.lib import data

from gebr_ref import MemoryBus

from ..axi.signals import AXI_WIDTHS, AxiBus

# The ID of a read on the controller's port says whether it is the user's, or the core's own.
USER_READ, OWN_READ = 0, 1
_IGNORED = tuple(
    (f"{channel}{signal}", "ignored") for channel in ("aw", "ar") for signal in ("cache", "prot")
)
_IGNORED += tuple((f"{one}lock", "ignored, so an exclusive access fails") for one in ("aw", "ar"))


@dataclass(frozen=True)
class MemoryShape:
    """``size`` is in the user's bytes."""

    bus: MemoryBus
    size: int
    data_width: int
    id_bits: int

    @property
    def line_bytes(self) -> int:
        return self.bus.line_bits // 8

    @property
    def line_shift(self) -> int:
        return self.line_bytes.bit_length() - 1

    @property
    def lines(self) -> int:
        return self.size // self.line_bytes

    @property
    def line_number_bits(self) -> int:
        return self.lines.bit_length() - 1

    @property
    def stored_bytes(self) -> int:
        """Of the memory itself, over all its pins."""
        return self.lines * self.bus.burst_bits // 8

    @cached_property
    def places(self) -> list[int]:
        """For each bit of the controller's data and then of its user signal: the burst's."""
        everything = range(self.bus.burst_bits)
        if len(everything) in AXI_WIDTHS:
            return list(everything)
        others = (at for at in everything if at % self.bus.bus_bits >= self.bus.data_bits)
        return [*self.bus.data_places, *others]

    def on_port(self, burst: int) -> int:
        """The controller's data, with its user signal above that."""
        return sum((burst >> place & 1) << at for at, place in enumerate(self.places))

    @property
    def user(self) -> AxiBus:
        return AxiBus(
            is_manager=False,
            address_bits=self.size.bit_length() - 1,
            data_bits=self.data_width,
            id_bits=self.id_bits,
            about=(
                *_IGNORED,
                ("wlast", "ignored; awlen counts the beats"),
                ("rresp", "SLVERR for an uncorrectable line, or the controller's error"),
                ("bresp", "the same, if a line that is written in part cannot be read"),
            ),
        )

    @property
    def controller(self) -> AxiBus:
        bus = self.bus
        width = bus.burst_bits if bus.burst_bits in AXI_WIDTHS else bus.line_bits
        pins = f"the other pins; beat t is from bit t * {bus.bus_bits - bus.data_bits}"
        what = f"a burst; beat t is from bit t * {width // bus.burst}"
        return AxiBus(
            is_manager=True,
            address_bits=self.line_number_bits + (width // 8).bit_length() - 1,
            data_bits=width,
            id_bits=1,
            user_bits=bus.burst_bits - width,
            about=(
                ("wdata", what),
                ("wuser", pins),
                ("rdata", what),
                ("ruser", pins),
                ("wstrb", "always all ones"),
                ("arid", f"{USER_READ} for the user's reads, and {OWN_READ} for the core's own"),
            ),
        )

    @property
    def update(self) -> data.StructLayout:
        """A line to be written. One that ``reads`` is merged with what the memory has.

        One that is not the user's has no data: it is scrubbed if it reads, and otherwise zeroed.
        ``last`` ends the user's burst.
        """
        flags = dict.fromkeys(("reads", "is_user", "last"), 1)
        return data.StructLayout({"line": self.line_number_bits, "id": self.id_bits} | flags)

    @property
    def finding(self) -> data.StructLayout:
        """What reading a line has shown. ``chips`` has a bit for the one that was named."""
        flags = dict.fromkeys(("corrected", "doubtful", "uncorrectable", "controller_error"), 1)
        place = {"line": self.line_number_bits, "chips": self.bus.chips, "is_user": 1}
        return data.StructLayout(place | flags)
