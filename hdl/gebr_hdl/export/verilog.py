"""A component as one Verilog file, behind a readable top module with AXI4-Stream ports."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from amaranth.hdl import ClockDomain, Module, Signal

from ..component import PREFIXES, CoreComponent, Timing
from ..parallel.luts import KeptLuts
from .yosys import to_verilog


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

    @property
    def widths(self) -> dict[str, int]:
        return {port.name: port.width for port in self.ports}

    def payload_widths(self, channel: str) -> dict[str, int]:
        """The signals of a channel such as ``s_axis``, without their "t" and its handshake.

        The settings count as the input's, since they are read with its beats.
        """
        prefixes = (channel, "cfg_") if channel == PREFIXES["i"] else (channel,)
        return {
            port.name.removeprefix(f"{channel}_t"): port.width
            for port in self.ports
            if port.name.startswith(prefixes) and not port.name.endswith(("valid", "ready"))
        }


def axi_ports(component: CoreComponent) -> tuple[Port, ...]:
    ports = [Port("clk", "input", 1, "clock"), Port("rst", "input", 1, "synchronous, active high")]
    inputs = {**component.settings, **component.controls}
    ports += [Port(name, "input", *field) for name, field in inputs.items()]
    for member, fields in component.channels.items():
        forward, back = ("input", "output") if member == "i" else ("output", "input")
        prefix = PREFIXES[member]
        for field, (width, description) in fields.items():
            if field == "data" and width % 8:
                description += f" ({width} bits, then padding)"
                width += -width % 8
            ports.append(Port(f"{prefix}_t{field}", forward, width, description))
        ports += [Port(f"{prefix}_tvalid", forward, 1, ""), Port(f"{prefix}_tready", back, 1, "")]
    ports += [Port(name, "output", *field) for name, field in component.counters.items()]
    return tuple(ports)


def instance(module: str, label: str, wires: Mapping[str, str]) -> str:
    connections = ",\n".join(f"      .{port}({wire})" for port, wire in wires.items())
    return f"  {module} {label} (\n{connections}\n  );\n"


def top_module(name: str, ports: Sequence[Port], inner: Mapping[str, Mapping[str, str]]) -> str:
    """A module that only wires its ports to instances of the ``inner`` modules."""
    ranges = [f"[{port.width - 1}:0]" if port.width > 1 else "" for port in ports]
    lines, group = [], ""
    for port, bits in zip(ports, ranges, strict=True):
        if "_" in port.name and port.name.rpartition("_")[0] != group:
            group = port.name.rpartition("_")[0]
            lines.append("")
        label = port.name + ("" if port is ports[-1] else ",")
        line = f"    {port.direction:6} wire {bits:>{max(map(len, ranges))}} {label:14}"
        lines.append(f"{line} // {port.description}" if port.description else line.rstrip())
    labels = ["core", *(f"core{index}" for index in range(1, len(inner)))]
    body = "".join(map(instance, inner, labels, inner.values()))
    return f"module {name} (\n" + "\n".join(lines) + f"\n);\n{body}endmodule\n"


def export(component: CoreComponent, name: str, header: Sequence[str]) -> VerilogModule:
    ports = axi_ports(component)
    m = Module()
    m.domains.sync = sync = ClockDomain()
    m.submodules.datapath = component
    signals = {"clk": sync.clk, "rst": sync.rst}
    signals |= {port.name: Signal(port.width, name=port.name) for port in ports[2:]}
    inner = component.axi_signals()
    for port in ports[2:]:
        value, outer = inner[port.name], signals[port.name]
        m.d.comb += value.eq(outer) if port.direction == "input" else outer.eq(value)
    luts = KeptLuts(name)
    inside = to_verilog(m, f"{name}__core", signals, luts)
    comments = "".join(f"// {line}".rstrip() + "\n" for line in header)
    top = top_module(name, ports, {f"{name}__core": {port.name: port.name for port in ports}})
    text = f"{comments}\n{top}{luts.verilog()}\n{inside}"
    return VerilogModule(name, text, ports, component.timing)
