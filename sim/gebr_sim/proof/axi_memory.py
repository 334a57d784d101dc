"""What is proved of the protected memory: its handshakes, its order and its code."""

from typing import Any

from amaranth.hdl import Cat, Module
from amaranth.lib import data

from gebr_hdl import Core, Design, generate
from gebr_hdl.axi_memory.kinds import shape_of
from gebr_hdl.axi_memory.ordering import UpdateScheduler
from gebr_hdl.axi_memory.registers import register_map
from gebr_hdl.axi_memory.shape import OWN_READ
from gebr_hdl.component import CoreComponent, Timing
from gebr_hdl.export.verilog import VerilogModule, export, instance
from gebr_hdl.memory.kinds import BUS_OPTIONS
from gebr_ref.slow import noted_if_slow

from .core_proof import STEADY, CoreProof
from .netlist import Netlist
from .prove import prove
from .safety import TOP, prove_never
from .steadiness import prove_steadiness

# The initialisation has been stopped by the first, and the second is enough for two updates.
_START_CLOCKS, SEARCHED_CLOCKS = 30, 22
_REDUCED_SLOTS = 4


def watched(module: VerilogModule, driven: dict[str, str], watcher: str) -> str:
    """The module, reset in the first clock, beside a ``watcher`` that assigns ``fails``.

    Each input is free in every clock, as ``any_`` and its name, unless it is ``driven`` otherwise.
    """
    inputs = [port for port in module.ports[2:] if port.direction == "input"]
    ports = "".join(f"input [{port.width - 1}:0] any_{port.name}, " for port in inputs)
    text = f"module {TOP}(input clk, {ports}output bad);\n  reg rst = 1;\n  wire fails;\n"
    text += "  always @(posedge clk) rst <= 0;\n  assign bad = !rst && fails;\n"
    text += "".join(f"  wire [{port.width - 1}:0] {port.name};\n" for port in module.ports[2:])
    text += instance(module.name, "core", module.plain_wires) + watcher
    text += "".join(f"  assign {p.name} = {driven.get(p.name, f'any_{p.name}')};\n" for p in inputs)
    return f"{module.verilog}{text}endmodule\n"


def _count(name: str, up: str, down: str, bits: int = 6) -> str:
    step = f"{name} <= {name} + ({up}) - ({down})"
    return f"  reg [{bits - 1}:0] {name} = 0;\n  always @(posedge clk) if (!rst) {step};\n"


def _moves(channel: str) -> str:
    return f"{channel}valid && {channel}ready"


def _followed(name: str, begins: str, ends: str, count: str, bits: int = 6) -> str:
    """``name`` is high from one ``begins`` until its own end, among ``count`` that end in order."""
    return f"""\
  reg {name} = 0;
  reg [{bits - 1}:0] {name}_ahead = 0;
  always @(posedge clk)
    if (!rst && {begins}) begin
      {name} <= 1;
      {name}_ahead <= {count} - ({ends});
    end else if ({ends}) begin
      {name} <= {name} && {name}_ahead != 0;
      {name}_ahead <= {name}_ahead - 1;
    end
"""


def prove_ports(design: Design, clocks: int = SEARCHED_CLOCKS) -> None:
    """With any manager at all, and a controller that answers only what it was asked."""
    shape = shape_of(design.core)
    shift = shape.controller.size
    asks = f"{_moves('m_axi_ar')} && m_axi_arid == {OWN_READ}"
    returns = f"m_axi_rvalid && m_axi_rid == {OWN_READ}"
    # All lines are treated alike, so one is followed.
    is_read, is_written = (f"m_axi_a{way}addr == {5 << shift}" for way in "rw")
    watcher = _count("reads", asks, returns) + _count(
        "writes", _moves("m_axi_aw"), _moves("m_axi_b")
    )
    watcher += _count("beats", _moves("m_axi_w"), _moves("m_axi_b"))
    watcher += _count("bursts", _moves("s_axi_aw"), _moves("s_axi_b"))
    watcher += _followed("reading", f"{asks} && {is_read}", returns, "reads")
    watcher += _followed(
        "writing", f"{_moves('m_axi_aw')} && {is_written}", _moves("m_axi_b"), "writes"
    )
    watcher += f"""\
  assign fails = m_axi_arvalid && m_axi_arid == {OWN_READ} && {is_read} && (reading || writing)
      || m_axi_awvalid && {is_written} && reading || s_axi_bvalid && bursts == 0;
"""
    driven = {
        "m_axi_rvalid": "any_m_axi_rvalid && reads != 0",
        "m_axi_rid": str(OWN_READ),
        "s_axi_arvalid": "0",
    }
    # The start is the same each time, which leaves the search to what follows it.
    watcher += _count("age", f"age != {_START_CLOCKS}", "0")
    has_started, control = f"age == {_START_CLOCKS}", register_map(shape)["control"]
    driven["m_axi_bvalid"] = f"(any_m_axi_bvalid || !({has_started})) && writes != 0 && beats != 0"
    driven |= {f"s_axi_{one}valid": f"any_s_axi_{one}valid && {has_started}" for one in ("aw", "w")}
    driven |= {
        f"m_axi_{one}ready": f"any_m_axi_{one}ready || !({has_started})" for one in ("aw", "w")
    }
    driven |= {f"s_axil_{one}valid": str(int(one != "ar")) for one in ("aw", "w", "ar")}
    stop = {
        "awaddr": control.offset,
        "wdata": control.field("stop_init").mask,
        "wstrb": 1,
        "bready": 1,
    }
    driven |= {f"s_axil_{name}": str(value) for name, value in stop.items()}
    fault = "a line can be read for an update while another is under way, or a response is stray"
    prove_never(
        watched(design, driven, watcher), fault, clocks=_START_CLOCKS + clocks, cut="*/c:decoder"
    )


class _BareScheduler(CoreComponent):
    """The scheduler alone, with its streams' parts as plain ports."""

    def __init__(self) -> None:
        self._layout = data.StructLayout({"line": 2, "reads": 1})
        inputs = ("user_offers", "own_offers", "has_room", "takes_read", "has_read", "ends")
        self.controls = dict.fromkeys(inputs, (1, "")) | dict.fromkeys(("user", "own"), (3, ""))
        self.counters = {"begins": (1, ""), "reads": (1, ""), "line": (2, "")}
        super().__init__(Timing(1))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.scheduler = scheduler = UpdateScheduler(self._layout, _REDUCED_SLOTS)
        for name in ("user", "own"):
            source = getattr(scheduler, name)
            m.d.comb += source.valid.eq(getattr(self, f"{name}_offers"))
            m.d.comb += source.payload.eq(getattr(self, name))
        for name in ("has_room", "has_read", "ends"):
            m.d.comb += getattr(scheduler, name).eq(getattr(self, name))
        m.d.comb += [scheduler.reads.ready.eq(self.takes_read), self.begins.eq(scheduler.begins)]
        m.d.comb += Cat(self.line, self.reads).eq(scheduler.update)
        return m


def prove_scheduler() -> None:
    """For ever, and whatever the other blocks do, as long as they end only what has begun."""
    watcher = _count("open", "begins", "ends", 3) + _count(
        "awaited", "begins && reads", "has_read", 3
    )
    watcher += _followed("is_open", "begins && line == 1", "ends", "open", 3)
    watcher += "  assign fails = begins && (reads ? line == 1 && is_open : awaited != 0);\n"
    driven = {"ends": "any_ends && open > awaited", "has_read": "any_has_read && awaited != 0"}
    module = export(_BareScheduler(), "scheduler", [])
    prove_never(watched(module, driven, watcher), "an update can overtake another of its line")


class AxiMemoryProof(CoreProof):
    def of_data(self, netlist: Netlist) -> list[str]:
        prove_steadiness(self.design)
        with noted_if_slow("searching every schedule of requests and answers"):
            prove_ports(self.design)
        return [
            f"{STEADY}, on every channel of all three ports",
            f"for {SEARCHED_CLOCKS} clocks after its start, under every schedule of writes, "
            "stalls and errors, no line is read for an update while another of that line is at the "
            "controller, and no write is answered unasked",
        ]

    def of_handshake(self, is_searched: bool) -> list[str]:
        if not is_searched:
            return []
        prove_scheduler()
        lines = [
            f"for all time, in a scheduler of {_REDUCED_SLOTS} slots, an update never overtakes an "
            "earlier one of its line"
        ]
        options = {
            one: self.core.options[one] for one in (*(o.name for o in BUS_OPTIONS), "lut_size")
        }
        for end in ("encoder", "decoder"):
            core = Core(f"memory-{end}", no_backpressure=True, **options)
            found = prove(generate(core), seed=self.seed, handshake=False, effort=self.effort)
            lines += (f"its {end}, generated alone: {line}" for line in found[:-1])
        return lines
