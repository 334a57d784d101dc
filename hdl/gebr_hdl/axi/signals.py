"""The five channels of AXI4 and of AXI4-Lite, each as a stream (Arm IHI 0022, part A)."""

from dataclasses import dataclass
from typing import Any

from amaranth.lib import data, stream, wiring

FIXED, INCR, WRAP = range(3)
OKAY, EXOKAY, SLVERR, DECERR = range(4)
# No burst crosses a boundary of so many bytes.
PAGE_BITS = 12
PAGE_BYTES = 1 << PAGE_BITS
AXI_WIDTHS = (32, 64, 128, 256, 512, 1024)
REGISTER_BITS = 32
FROM_MANAGER = ("aw", "w", "ar")
# Normal memory, which an interconnect may repack. It is not bufferable, so a write's response
# comes from the memory itself, and a processor that hears of it will see the data.
_CACHE = 0b0010


@dataclass(frozen=True, kw_only=True)
class AxiBus:
    """A core's port. With no ``id_bits`` it is AXI4-Lite. ``about`` explains some signals."""

    is_manager: bool
    address_bits: int
    data_bits: int = REGISTER_BITS
    id_bits: int = 0
    user_bits: int = 0
    about: tuple[tuple[str, str], ...] = ()

    @property
    def size(self) -> int:
        """AxSIZE of a whole beat."""
        return (self.data_bits // 8).bit_length() - 1

    @property
    def channels(self) -> dict[str, dict[str, int]]:
        """The width of each signal, without the channel's letters and its handshake."""
        tag = {"id": self.id_bits} if self.id_bits else {}
        burst = {"len": 8, "size": 3, "burst": 2, "lock": 1, "cache": 4} if self.id_bits else {}
        address = tag | {"addr": self.address_bits} | burst | {"prot": 3}
        more = {"last": 1} if self.id_bits else {}
        more |= {"user": self.user_bits} if self.user_bits else {}
        return {
            "aw": address,
            "w": {"data": self.data_bits, "strb": self.data_bits // 8} | more,
            "b": tag | {"resp": 2},
            "ar": address,
            "r": tag | {"data": self.data_bits, "resp": 2} | more,
        }

    def drives(self, channel: str) -> bool:
        """Whether the core is that channel's source."""
        return (channel in FROM_MANAGER) == self.is_manager

    def layout(self, channel: str) -> data.StructLayout:
        return data.StructLayout(self.channels[channel])

    def member(self, channel: str) -> wiring.Member:
        """One channel, as a port of the core or of a block in it."""
        flow = wiring.Out if self.drives(channel) else wiring.In
        return flow(stream.Signature(self.layout(channel)))

    @property
    def port(self) -> wiring.Member:
        return wiring.Out(wiring.Signature({name: self.member(name) for name in self.channels}))

    def request(self, payload: data.View, **fields: Any) -> list[Any]:
        """Statements that make it a request for whole beats at rising addresses."""
        usual = {"size": self.size, "burst": INCR, "cache": _CACHE}
        return [payload[name].eq(value) for name, value in (usual | fields).items()]
