"""The virtual gateway: the board's design in Verilator, up to its RGMII registers."""

import shutil
import struct
import zlib
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple, Self

from amaranth.back import rtlil
from amaranth.hdl import ClockDomain, Module, Signal

from gebr_hdl import Design
from gebr_ref import GebrError
from gebr_ref.link.ethernet import SHORTEST_ETHERNET
from gebr_tools import verilator
from gebr_tools.piped import PipedProgram
from gebr_tools.running import scratch_folder
from gebr_tools.yosys import yosys

from .bridge import Bridge
from .mac import DELIMITER, GAP_BYTES, PREAMBLE, PREAMBLE_BYTES
from .settings import GatewayAddresses
from .slow_wire import SLOW_CLOCKS

WAN, LAN = 0, 1
# By then the reset is over, the settings are loaded and the ports know their speeds.
_START_CLOCKS = 120
_START = bytes([PREAMBLE] * PREAMBLE_BYTES + [DELIMITER])


def verilog_of(module: Any, name: str, ports: Sequence[Signal]) -> str:
    """For a design with several clocks, which gebr's own emitter does not take."""
    with scratch_folder() as folder:
        (folder / "design.il").write_text(rtlil.convert(module, name, ports=ports, emit_src=False))
        script = "read_rtlil design.il; proc -norom; memory_collect; opt_clean"
        yosys(f"{script}; write_verilog -noattr design.v", folder, extra="sim")
        return (folder / "design.v").read_text()


def _board_verilog(bridge: Bridge) -> str:
    m = Module()
    m.submodules.bridge = bridge
    pins = {name: Signal(name=name) for name in ("core_clock", "wire_clock", "reset")}
    pins["rx_clocks"] = Signal(len(bridge.rx), name="rx_clocks")
    clocks = {"sync": pins["core_clock"], "tx": pins["wire_clock"]}
    for name, clock in (
        clocks | {f"rx{at}": one for at, one in enumerate(pins["rx_clocks"])}
    ).items():
        m.domains += (domain := ClockDomain(name))
        m.d.comb += [domain.clk.eq(clock), domain.rst.eq(pins["reset"])]
    wires = [bridge.rx.as_value(), bridge.tx.as_value(), bridge.tx_clocks.as_value()]
    wires += [bridge.noise, bridge.hears_peer]
    return verilog_of(m, "board", [*pins.values(), *wires]) + bridge.design.verilog


def on_wire(frame: bytes) -> bytes:
    """With its preamble, padding and FCS."""
    padded = frame.ljust(SHORTEST_ETHERNET, b"\0")
    return _START + padded + zlib.crc32(padded).to_bytes(4, "little")


class SentFrame(NamedTuple):
    port: int
    end: int
    data: bytes


class VirtualGateway:
    """Use it in a ``with`` block. Time is in clocks of the wire, and passes only in :meth:`run`.

    ``backlog`` has the clocks of input that still wait at each port. The ``slow_ports`` run at
    100 Mb/s, where a byte or an idle takes ten clocks.
    """

    def __init__(
        self,
        design: Design,
        addresses: GatewayAddresses,
        ports: int = 2,
        *,
        rate: float | None = None,
        slow_ports: Sequence[int] = (),
    ) -> None:
        self.design, self.addresses, self.rate, self._slow_ports = (
            design,
            addresses,
            rate,
            slow_ports,
        )
        self.now, self.led, self.backlog = 0, False, [0] * ports

    def __enter__(self) -> Self:
        ports, slow = len(self.backlog), sum(1 << port for port in self._slow_ports)
        bridge = Bridge(self.design, self.addresses, ports, self.rate)
        with ExitStack() as stack:
            folder = stack.enter_context(scratch_folder())
            (folder / "board.v").write_text(_board_verilog(bridge))
            main = shutil.copy(Path(__file__).with_name("virtual.cpp"), folder)
            (folder / "ports.h").write_text(f"#define PORTS {ports}\n#define SLOW_PORTS {slow}\n")
            arguments = ["-Wno-fatal", "-Wno-lint", "board.v", str(main)]
            program = verilator.build(arguments, folder, "board", "-O1")
            self._program = PipedProgram([program])
            stack.callback(self._program.close)
            self._stack = stack.pop_all()
        self.run(_START_CLOCKS)
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def _numbers(self, count: int) -> tuple[int, ...]:
        if len(raw := self._program.read(8 * count)) < 8 * count:
            raise GebrError("the virtual board has stopped")
        return struct.unpack(f"={count}Q", raw)

    def put(self, port: int, frame: bytes, idle: int = 0) -> None:
        """It comes after those that wait, the shortest gap, and ``idle`` clocks more."""
        self.put_raw(port, on_wire(frame), GAP_BYTES + idle)

    def put_raw(self, port: int, raw: bytes, idle: int) -> None:
        self._program.write(b"F" + struct.pack("=3Q", port, idle, len(raw)) + raw)
        self.backlog[port] += (idle + len(raw)) * (
            2 * SLOW_CLOCKS if port in self._slow_ports else 1
        )

    def run(self, clocks: int) -> list[SentFrame]:
        """The frames that the board sends meanwhile, once their preamble and FCS are checked."""
        self._program.write(b"R" + struct.pack("=Q", clocks))
        led, *self.backlog, count = self._numbers(len(self.backlog) + 2)
        self.now, self.led, frames = self.now + clocks, bool(led), []
        for _ in range(count):
            port, end, size = self._numbers(3)
            raw = self._program.read(size)
            frames.append(SentFrame(port, end, raw[len(_START) : -4]))
            if on_wire(frames[-1].data) != raw:
                raise GebrError(f"the board sent a bad frame on port {port}")
        return frames
