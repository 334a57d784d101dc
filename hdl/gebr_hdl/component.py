"""What every core has in common."""

from collections.abc import Mapping
from dataclasses import dataclass

from amaranth.hdl import Value
from amaranth.lib import data, stream, wiring

PREFIXES = {"i": "s_axis", "o": "m_axis", "status": "m_stat"}
# A payload field's width and meaning. Its name is the AXI4-Stream signal's, without the "t".
Fields = Mapping[str, tuple[int, str]]


@dataclass(frozen=True)
class Timing:
    """In clocks, with no idle or stall on any port.

    ``latency`` runs from the first input beat of a stripe to its first output beat, in an idle
    core. ``clocks_per_stripe`` is the steady rate. A decoder's are for any r erasures.
    """

    latency: int
    clocks_per_stripe: int = 1
    input_beats: int = 1
    output_beats: int = 1


def channel(fields: Fields) -> stream.Signature:
    return stream.Signature(data.StructLayout({name: width for name, (width, _) in fields.items()}))


class CoreComponent(wiring.Component):
    """A component with the input stream ``i``, the output stream ``o`` and perhaps ``status``."""

    i: stream.Interface
    o: stream.Interface
    status: stream.Interface

    def __init__(self, timing: Timing, **channels: Fields) -> None:
        self.timing = timing
        self.channels = channels
        flows = {name: wiring.In if name == "i" else wiring.Out for name in channels}
        super().__init__({name: flow(channel(channels[name])) for name, flow in flows.items()})

    def axi_signals(self) -> dict[str, Value]:
        """The streams' parts, by their AXI4-Stream names."""
        signals = {}
        for member, fields in self.channels.items():
            port = getattr(self, member)
            parts = {field: port.payload[field] for field in fields}
            for part, value in (parts | {"valid": port.valid, "ready": port.ready}).items():
                signals[f"{PREFIXES[member]}_t{part}"] = value
        return signals
