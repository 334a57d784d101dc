"""The gateway core between its Ethernet ports. Nothing here depends on the board."""

from collections.abc import Mapping
from typing import Any

from amaranth.hdl import Cat, ClockSignal, Instance, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gebr_hdl import Design
from gebr_hdl.common.event_counter import EventCounter
from gebr_hdl.link.gateway.frame_fifo import FrameFifo
from gebr_ref.link.frames import SESSION_BITS

from .ethernet_port import EthernetPort
from .lan_filter import LinkLocalMarker
from .mac import GMII
from .settings import CORE_WIDTH, LAN_COUNTERS, MAC_PREFIX, STATUS_PORT, GatewayAddresses
from .settings_rom import SettingsRom, rom_words
from .shaper import Shaper

# The LAN's frames wait here for the shaper, and while the sender sends parity. With its margin, it
# is 16 KiB. The peer's wait in the other until they are known not to be link-local.
_FROM_LAN_BYTES, _TO_LAN_BYTES = 16_000, 4000
# x^16 + x^14 + x^13 + x^11 + 1 is primitive, so with no noise the session still counts the clocks.
_SESSION_TAPS = 0xB400


class SessionSeed(wiring.Component):
    """A number that differs from one load of the design to the next.

    It is the CRC of the noise in every clock until the first frame comes. That time alone would not
    do: after a load over JTAG the PHYs are up already, and the first frame answers our own ARP.

    Ports:
        noise: in.
        has_frame: in.
        session: out.
        is_steady: out. ``session`` will not change again.
    """

    def __init__(self) -> None:
        outputs = {"session": Out(SESSION_BITS, init=1), "is_steady": Out(1)}
        super().__init__({"noise": In(1), "has_frame": In(1)} | outputs)

    def elaborate(self, platform: Any) -> Module:
        m, session = Module(), self.session
        with m.If(~self.is_steady):
            m.d.sync += session.eq(session[1:] ^ Mux(session[0] ^ self.noise, _SESSION_TAPS, 0))
            m.d.sync += self.is_steady.eq(self.has_frame)
        return m


def _joined(wires: Mapping[str, Signal], prefix: str, port: Any, is_source: bool) -> list[Any]:
    """Statements that join one of the core's AXI4-Stream ports to a stream that may feed it."""
    names = (name for name in port.payload.shape().members if f"{prefix}_t{name}" in wires)
    parts = {name: port.payload[name] for name in names}
    forward = [(wires[f"{prefix}_t{name}"], part) for name, part in parts.items()]
    pairs = [*forward, (wires[f"{prefix}_tvalid"], port.valid)]
    pairs.append((port.ready, wires[f"{prefix}_tready"]))
    return [a.eq(b) if is_source else b.eq(a) for a, b in pairs]


class Bridge(wiring.Component):
    """Port 0 faces the lossy network, and port 1 the LAN. With one port, packets are sent back.

    Its domains are ``sync`` for the core, ``tx``, and ``rx0`` and ``rx1`` from the PHYs.

    Ports:
        rx: in. From each PHY.
        tx, tx_clocks: out. To each PHY.
        noise: in. Bits that differ from one load to the next, for the session.
        hears_peer: out.
    """

    def __init__(
        self, design: Design, addresses: GatewayAddresses, ports: int, rate: float | None = None
    ) -> None:
        self.design = design
        self._words = rom_words(addresses, rate, design.core.options["clock_mhz"])
        wires, clocks = data.ArrayLayout(GMII, ports), data.ArrayLayout(2, ports)
        members = {"rx": In(wires), "tx": Out(wires), "tx_clocks": Out(clocks)}
        super().__init__(members | {"noise": In(1), "hears_peer": Out(1)})

    def _core(self, m: Module, rom: SettingsRom) -> dict[str, Signal]:
        """The delivered Verilog, with a signal on each port. It waits for its addresses."""
        ports, settings = self.design.ports[2:], rom.settings
        wires = {port.name: Signal(port.width, name=port.name) for port in ports}
        joined = {f"{port.direction[0]}_{port.name}": wires[port.name] for port in ports}
        clock = {"i_clk": ClockSignal(), "i_rst": ~rom.is_loaded}
        m.submodules.core = Instance(self.design.name, **clock, **joined)
        for name in ("ip", "peer_ip", "router_ip", "port"):
            m.d.comb += wires[f"cfg_{name}"].eq(settings[name])
        m.d.comb += [
            wires["cfg_mac"].eq(MAC_PREFIX | settings.ip),
            wires["cfg_peer_port"].eq(settings.port),
            wires["cfg_status_port"].eq(STATUS_PORT),
        ]
        return wires

    def elaborate(self, platform: Any) -> Module:
        m, ports = Module(), [EthernetPort(at) for at in range(len(self.rx))]
        for at, port in enumerate(ports):
            m.submodules[f"port{at}"] = port
            m.d.comb += [port.rx.eq(self.rx[at]), self.tx[at].eq(port.tx)]
            m.d.comb += self.tx_clocks[at].eq(port.tx_clock)
        m.submodules.rom = rom = SettingsRom(self._words)
        core, (wan, *others) = self._core(m, rom), ports
        m.submodules.seed = seed = SessionSeed()
        m.submodules.shaper = shaper = Shaper()
        wiring.connect(m, shaper.o, wan.i)
        m.d.comb += [
            shaper.rate.eq(rom.settings.rate),
            *_joined(core, "mac_rx_axis", wan.o, is_source=True),
            *_joined(core, "mac_tx_axis", shaper.i, is_source=False),
            seed.noise.eq(self.noise),
            seed.has_frame.eq(wan.o.valid),
            core["cfg_session"].eq(seed.session),
            self.hears_peer.eq(core["hears_peer"]),
        ]
        if others:
            self._to_lan(m, core, *others)
        else:
            for name in ("data", "keep", "last", "valid"):
                m.d.comb += core[f"s_axis_t{name}"].eq(core[f"m_axis_t{name}"])
            m.d.comb += core["m_axis_tready"].eq(core["s_axis_tready"])
        return m

    def _to_lan(self, m: Module, core: Mapping[str, Signal], lan: EthernetPort) -> None:
        for name in ("from_lan_marker", "to_lan_marker"):
            m.submodules[name] = LinkLocalMarker()
        m.submodules.from_lan_fifo = fifo = FrameFifo(CORE_WIDTH, _FROM_LAN_BYTES)
        size = max(_TO_LAN_BYTES, self.design.core.options["max_packet"])
        m.submodules.to_lan_fifo = to_lan = FrameFifo(CORE_WIDTH, size, waits=True)
        marked = m.submodules.from_lan_marker.o
        wiring.connect(m, lan.o, m.submodules.from_lan_marker.i)
        wiring.connect(m, marked, fifo.i)
        m.d.comb += _joined(core, "s_axis", fifo.o, is_source=True)
        m.d.comb += _joined(core, "m_axis", m.submodules.to_lan_marker.i, is_source=False)
        wiring.connect(m, m.submodules.to_lan_marker.o, to_lan.i)
        wiring.connect(m, to_lan.o, lan.i)
        # RFC 8085 asks a tunnel to stop loading a path that has failed.
        was_heard = Signal()
        m.d.sync += was_heard.eq(was_heard | core["hears_peer"])
        is_gone = was_heard & ~core["hears_peer"]
        with m.If(is_gone):
            m.d.comb += fifo.i.payload.user.eq(1)
        # The sender must not start before its session is chosen. Until then it could not send.
        with m.If(~m.submodules.seed.is_steady):
            m.d.comb += [core["s_axis_tvalid"].eq(0), fifo.o.ready.eq(0)]
        ends = lan.o.valid & lan.o.payload.last
        events = {
            "lan_received": ends & ~lan.o.payload.user,
            "lan_sent": lan.i.valid & lan.i.ready & lan.i.payload.last,
            "lan_damaged": ends & lan.o.payload.user,
            "lan_overflows": fifo.overflows | ends & is_gone & ~marked.payload.user,
        }
        counters = [EventCounter(1) for _ in LAN_COUNTERS]
        for name, counter in zip(LAN_COUNTERS, counters, strict=True):
            m.submodules[name] = counter
            m.d.comb += counter.amount.eq(events[name])
        m.d.comb += core["status_user"].eq(Cat(counter.value for counter in counters))
