"""What every core has in common."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple

from amaranth.hdl import Value
from amaranth.lib import data, stream, wiring

from .axi.signals import AxiBus

PREFIXES = {"i": "s_axis", "o": "m_axis", "status": "m_stat"}
PREFIXES |= {"mac_i": "mac_rx_axis", "mac_o": "mac_tx_axis"}
INPUTS = ("i", "mac_i")
# The protocol of each group of ports, by its prefix.
PROTOCOLS = dict.fromkeys(PREFIXES.values(), "axi4stream")
PROTOCOLS |= {"s_axi": "axi4", "m_axi": "axi4", "s_axil": "axi4lite"}
# A payload field's width and meaning. Its name is the AXI4-Stream signal's, without the "t".
Fields = Mapping[str, tuple[int, str]]


@dataclass(frozen=True)
class StripeTiming:
    """In clocks, with no idle or stall on any port.

    ``latency`` runs from the first input beat of a stripe to its first output beat, in an idle
    core; or to its status, if it has no output. ``clocks_per_stripe`` is the steady rate.
    """

    latency: int
    clocks_per_stripe: int = 1
    input_beats: int = 1
    output_beats: int = 1


@dataclass(frozen=True)
class Timing(StripeTiming):
    """A decoder's is for r erasures. In a stream decoder, ``by_erasures[m]`` is that for m.

    Where several ``engines`` take turns, the rate is the mean over a round of them, rounded up.
    """

    by_erasures: tuple[StripeTiming, ...] = ()
    engines: int = 1


@dataclass(frozen=True)
class GatewayTiming(Timing):
    """That of the way out, and the most clocks that a group takes on the way in."""

    receiving_clocks: int = 0


class Link(NamedTuple):
    """A stream from one block of a core to another. Each end is written ``block.port``."""

    source: str
    sink: str

    @property
    def name(self) -> str:
        return self.source.replace(".", "_")


def port_name(channel: str, signal: str) -> str:
    """A setting is read with the input's beats, but is a port of its own."""
    return signal if signal.startswith("cfg_") else f"{channel}_t{signal}"


def layout_of(fields: Fields) -> data.StructLayout:
    return data.StructLayout({name: width for name, (width, _) in fields.items()})


class CoreComponent(wiring.Component):
    """A component with the input stream ``i``, the output stream ``o`` and perhaps ``status``.

    Each of ``settings`` is a plain input that is read with a beat, each of ``controls`` one that is
    not, and each of ``counters`` a plain output. ``buses`` are its memory-mapped ports, by prefix.
    """

    i: stream.Interface
    o: stream.Interface
    status: stream.Interface

    controls: Fields = MappingProxyType({})
    counters: Fields = MappingProxyType({})
    buses: Mapping[str, AxiBus] = MappingProxyType({})
    # The controls that a bench sets with the input's beats, as it does the settings.
    beat_controls: tuple[str, ...] = ()
    # Otherwise its streams are always ready, and its Verilog has no tready.
    may_stall = True

    def __init__(self, timing: Timing, settings: Fields | None = None, **channels: Fields) -> None:
        self.timing, self.channels, self.settings = timing, channels, settings or {}
        ports = {
            name: (wiring.In if name in INPUTS else wiring.Out)(
                stream.Signature(layout_of(fields), always_ready=not self.may_stall)
            )
            for name, fields in channels.items()
        }
        ports |= {name: bus.port for name, bus in self.buses.items()}
        inputs = {**self.settings, **self.controls}
        ports |= {name: wiring.In(bits) for name, (bits, _) in inputs.items()}
        super().__init__(
            ports | {name: wiring.Out(bits) for name, (bits, _) in self.counters.items()}
        )

    def axi_signals(self) -> dict[str, Value]:
        """The plain ports and the streams' parts, by the names of their ports in Verilog."""
        plain = (*self.settings, *self.controls, *self.counters)
        signals = {name: getattr(self, name) for name in plain}
        for member, fields in self.channels.items():
            port = getattr(self, member)
            parts = {field: port.payload[field] for field in fields}
            parts |= {"valid": port.valid} | ({"ready": port.ready} if self.may_stall else {})
            for part, value in parts.items():
                signals[port_name(PREFIXES[member], part)] = value
        for prefix, bus in self.buses.items():
            for channel, widths in bus.channels.items():
                port = getattr(getattr(self, prefix), channel)
                parts = {field: port.payload[field] for field in widths}
                parts |= {"valid": port.valid, "ready": port.ready}
                signals |= {f"{prefix}_{channel}{part}": value for part, value in parts.items()}
        return signals
