"""The gateway core between its Ethernet ports. Nothing here depends on the board."""

from collections.abc import Mapping
from typing import Any

from amaranth.hdl import Cat, ClockSignal, Instance, Module, Mux, ResetSignal, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gebr_hdl import Design
from gebr_hdl.common.event_counter import EventCounter
from gebr_hdl.link.gateway.frame_fifo import FrameFifo
from gebr_ref.link.frames import SESSION_BITS

from .ethernet_port import EthernetPort
from .mac import GMII
from .settings import CORE_WIDTH, LAN_COUNTERS, GatewayAddresses

# The LAN's frames wait here while the sender sends parity. With its margin, it is 8 KiB.
_LAN_BYTES = 8000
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
    parts = {name: port.payload[name] for name in port.payload.shape().members}
    forward = [(wires[f"{prefix}_t{name}"], part) for name, part in parts.items()]
    pairs = [*forward, (wires[f"{prefix}_tvalid"], port.valid)]
    pairs.append((port.ready, wires[f"{prefix}_tready"]))
    return [a.eq(b) if is_source else b.eq(a) for a, b in pairs]


class Bridge(wiring.Component):
    """Port 0 faces the lossy network, and port 1 the LAN. With one port, packets are sent back.

    Its domains are ``sync`` for the core, ``tx``, and ``rx0`` and ``rx1`` from the PHYs.

    Ports:
        rx: in. From each PHY.
        tx: out. To each PHY.
        noise: in. Bits that differ from one load to the next, for the session.
        hears_peer: out.
    """

    def __init__(self, design: Design, addresses: GatewayAddresses, ports: int) -> None:
        self.design, self._addresses = design, addresses
        wires = data.ArrayLayout(GMII, ports)
        super().__init__({"rx": In(wires), "tx": Out(wires), "noise": In(1), "hears_peer": Out(1)})

    def _core(self, m: Module) -> dict[str, Signal]:
        """The delivered Verilog, with a signal on each port."""
        ports = self.design.ports[2:]
        wires = {port.name: Signal(port.width, name=port.name) for port in ports}
        joined = {f"{port.direction[0]}_{port.name}": wires[port.name] for port in ports}
        clock = {"i_clk": ClockSignal(), "i_rst": ResetSignal()}
        m.submodules.core = Instance(self.design.name, **clock, **joined)
        for name, value in self._addresses.port_values().items():
            m.d.comb += wires[name].eq(value)
        return wires

    def elaborate(self, platform: Any) -> Module:
        m, ports = Module(), [EthernetPort(at) for at in range(len(self.rx))]
        for at, port in enumerate(ports):
            m.submodules[f"port{at}"] = port
            m.d.comb += [port.rx.eq(self.rx[at]), self.tx[at].eq(port.tx)]
        core, (wan, *others) = self._core(m), ports
        m.submodules.seed = seed = SessionSeed()
        m.d.comb += [
            *_joined(core, "mac_rx_axis", wan.o, is_source=True),
            *_joined(core, "mac_tx_axis", wan.i, is_source=False),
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
        m.submodules.lan_fifo = fifo = FrameFifo(CORE_WIDTH, _LAN_BYTES)
        wiring.connect(m, lan.o, fifo.i)
        m.d.comb += _joined(core, "s_axis", fifo.o, is_source=True)
        m.d.comb += _joined(core, "m_axis", lan.i, is_source=False)
        # The sender must not start before its session is chosen. Until then it could not send.
        with m.If(~m.submodules.seed.is_steady):
            m.d.comb += [core["s_axis_tvalid"].eq(0), fifo.o.ready.eq(0)]
        ends = lan.o.valid & lan.o.payload.last
        events = {
            "lan_received": ends & ~lan.o.payload.user,
            "lan_sent": lan.i.valid & lan.i.ready & lan.i.payload.last,
            "lan_damaged": ends & lan.o.payload.user,
            "lan_overflows": fifo.overflows,
        }
        counters = [EventCounter(1) for _ in LAN_COUNTERS]
        for name, counter in zip(LAN_COUNTERS, counters, strict=True):
            m.submodules[name] = counter
            m.d.comb += counter.amount.eq(events[name])
        m.d.comb += core["status_user"].eq(Cat(counter.value for counter in counters))
