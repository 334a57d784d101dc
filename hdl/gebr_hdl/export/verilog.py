"""A component as one Verilog file, behind a readable top module with AXI ports."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from amaranth.hdl import Fragment, Module, ResetSignal, Signal
from amaranth.lib import wiring

from ..common.ram_target import PORTABLE, RamTarget
from ..component import INPUTS, PREFIXES, PROTOCOLS, CoreComponent, Timing
from ..options import CLOCK_AND_RESET
from . import ecp5_ram
from .kept_luts import KeptLuts
from .modules import Modules, RamSize, deep_recursion, to_verilog
from .phrasing import LINE
from .vendors import port_attributes

_WAIVERS = """\
// Two lint warnings are off, for this file alone. It holds several modules, so that it is
// all you need; and it has no delays, so it sets no timescale and suits whichever yours have.
/* verilator lint_save */
/* verilator lint_off DECLFILENAME */
/* verilator lint_off TIMESCALEMOD */
"""


@dataclass(frozen=True)
class Port:
    name: str
    direction: str
    width: int
    description: str


@dataclass(frozen=True)
class VerilogModule:
    name: str
    verilog: str
    ports: tuple[Port, ...]
    timing: Timing
    rams: tuple[RamSize, ...] = field(default=(), kw_only=True)
    # The plain inputs that are read with the input's beats.
    settings: tuple[str, ...] = field(default=(), kw_only=True)

    @property
    def widths(self) -> dict[str, int]:
        return {port.name: port.width for port in self.ports}

    @property
    def plain_wires(self) -> dict[str, str]:
        """What goes to each port, in a module that has ``clk`` and an active-high ``rst``."""
        clock, reset, *others = self.widths
        return {clock: "clk", reset: "rst" if reset == "rst" else "!rst"} | {n: n for n in others}

    def payload_widths(self, channel: str) -> dict[str, int]:
        """The signals of a channel such as ``s_axis``, without their "t" and its handshake.

        The settings count as the input's, since they are read with its beats.
        """
        prefixes = (channel, *self.settings) if channel == PREFIXES["i"] else (channel,)
        return {
            port.name.removeprefix(f"{channel}_t"): port.width
            for port in self.ports
            if port.name.startswith(prefixes) and not port.name.endswith(("valid", "ready"))
        }


def axi_ports(component: CoreComponent) -> tuple[Port, ...]:
    ports = [Port("clk", "input", 1, "clock"), Port("rst", "input", 1, "synchronous, active high")]
    inputs = {**component.settings, **component.controls}
    ports += [Port(name, "input", *about) for name, about in inputs.items()]
    for member, fields in component.channels.items():
        forward, back = ("input", "output") if member in INPUTS else ("output", "input")
        prefix = PREFIXES[member]
        for signal, (width, description) in fields.items():
            if signal == "data" and width % 8:
                description += f" ({width} bits, then padding)"
                width += -width % 8
            ports.append(Port(f"{prefix}_t{signal}", forward, width, description))
        ports.append(Port(f"{prefix}_tvalid", forward, 1, ""))
        ports += [Port(f"{prefix}_tready", back, 1, "")] * component.may_stall
    for prefix, bus in component.buses.items():
        for channel, widths in bus.channels.items():
            forward, back = ("output", "input") if bus.drives(channel) else ("input", "output")
            for signal, width in (widths | {"valid": 1}).items():
                about = dict(bus.about).get(channel + signal, "")
                ports.append(Port(f"{prefix}_{channel}{signal}", forward, width, about))
            ports.append(Port(f"{prefix}_{channel}ready", back, 1, ""))
    ports += [Port(name, "output", *about) for name, about in component.counters.items()]
    return tuple(ports)


def instance(module: str, label: str, wires: Mapping[str, str]) -> str:
    connections = ",\n".join(f"      .{port}({wire})" for port, wire in wires.items())
    return f"  {module} {label} (\n{connections}\n  );\n"


def top_module(name: str, ports: Sequence[Port], inner: Mapping[str, Mapping[str, str]]) -> str:
    """A module that only wires its ports to instances of the ``inner`` modules."""
    ranges = [f"[{port.width - 1}:0]" if port.width > 1 else "" for port in ports]
    names = [port.name for port in ports]
    channels = [one for one in PROTOCOLS if any(name.startswith(f"{one}_") for name in names)]
    lines, group = [], ""
    for port, bits in zip(ports, ranges, strict=True):
        if "_" in port.name and port.name.rpartition("_")[0] != group:
            group = port.name.rpartition("_")[0]
            lines.append("")
        lines += (f"    {text}" for text in port_attributes(port.name, channels, *names[:2]))
        label = port.name + ("" if port is ports[-1] else ",")
        line = f"    {port.direction:6} wire {bits:>{max(map(len, ranges))}} {label:14}"
        remarks = textwrap.wrap(port.description, LINE - len(line) - len(" // "))
        starts = [line, *[" " * len(line)] * len(remarks)]
        lines += [f"{s} // {r}" for s, r in zip(starts, remarks, strict=False)] or [line.rstrip()]
    labels = ["core", *(f"core{index}" for index in range(1, len(inner)))]
    body = "".join(map(instance, inner, labels, inner.values()))
    return f"module {name} (\n" + "\n".join(lines) + f"\n);\n{body}endmodule\n"


class Axi(wiring.Component):
    """Gives the streams their AXI4-Stream names, and pads their data to whole bytes.

    In a core that has registers, no beat moves during reset.
    """

    def __init__(self, component: CoreComponent) -> None:
        self._component, self.ports = component, axi_ports(component)
        flows = {"input": wiring.In, "output": wiring.Out}
        super().__init__({port.name: flows[port.direction](port.width) for port in self.ports[2:]})

    def signals(self, direction: str) -> dict[str, Signal]:
        names = (port.name for port in self.ports[2:] if port.direction == direction)
        return {name: getattr(self, name) for name in names}

    def elaborate(self, platform: Any) -> Module:
        m, inner = Module(), self._component.axi_signals()
        m.submodules.datapath = self._component
        m.d.comb += [inner[name].eq(outer) for name, outer in self.signals("input").items()]
        for name, outer in self.signals("output").items():
            is_held = self._component.timing.latency and name.endswith(("valid", "ready"))
            m.d.comb += outer.eq(inner[name] & ~ResetSignal() if is_held else inner[name])
        return m


class Exported(NamedTuple):
    """The Verilog, and what it was written from."""

    module: VerilogModule
    axi: Axi
    fragment: Fragment
    inside: Modules
    luts: str


def exported(
    component: CoreComponent,
    name: str,
    header: Sequence[str],
    reset_polarity: str = "high",
    ram_target: RamTarget = PORTABLE,
) -> Exported:
    axi, luts = Axi(component), KeptLuts(name, ram_target)
    with deep_recursion():
        fragment = Fragment.get(axi, luts)
    inside = to_verilog(fragment, f"{name}__core", axi.signals("input"), axi.signals("output"))
    clock, reset = CLOCK_AND_RESET[reset_polarity]
    ports = (
        replace(axi.ports[0], name=clock),
        replace(axi.ports[1], name=reset, description=f"synchronous, active {reset_polarity}"),
        *axi.ports[2:],
    )
    wires = {"clk": clock, "rst": "!" * (reset_polarity == "low") + reset}
    wires |= {port.name: port.name for port in ports[2:]}
    comments = "".join(f"// {line}".rstrip() + "\n" for line in header)
    top = top_module(name, ports, {f"{name}__core": wires})
    modules = f"{top}\n{inside.verilog}{luts.verilog()}"
    if ecp5_ram.macro(name) in modules:
        modules = f"{ecp5_ram.definition(name)}\n{modules}{ecp5_ram.module(name)}"
    text = f"{comments}\n{_WAIVERS}\n{modules}\n/* verilator lint_restore */\n"
    settings = (*component.settings, *component.beat_controls)
    module = VerilogModule(name, text, ports, component.timing, rams=inside.rams, settings=settings)
    return Exported(module, axi, fragment, inside, luts.verilog())


def export(
    component: CoreComponent,
    name: str,
    header: Sequence[str],
    reset_polarity: str = "high",
    ram_target: RamTarget = PORTABLE,
) -> VerilogModule:
    return exported(component, name, header, reset_polarity, ram_target).module
