"""All the proofs for one core."""

from dataclasses import replace
from itertools import count

from gebr_hdl import Core, Design, generate
from gebr_hdl.core import row_of
from gebr_ref.dead_bus import dead_bus_pattern
from gebr_ref.errors import check_range
from gebr_ref.slow import noted_if_slow

from .correcting import prove_correcting
from .equivalence import prove_equivalence
from .handshake import narrowed, prove_handshake, reduced_core
from .linear import check_provable, prove_netlist
from .link import LEFT_OUT, prove_arithmetic
from .memory import prove_memory
from .netlist import Netlist, NetlistGate, read_netlist
from .steadiness import prove_steadiness
from .unrolled import SPARE_NET, unstalled
from .values import ProofError

_STEADY = "from any state, a stalled output holds"


def _check_ports(netlist: Netlist, design: Design) -> None:
    found = {name: ("input", len(nets)) for name, nets in netlist.inputs.items()}
    found |= {name: ("output", len(nets)) for name, nets in netlist.outputs.items()}
    for port, name in zip(design.ports, design.plain_wires.values(), strict=True):
        if found.pop(name.lstrip("!"), None) != (port.direction, port.width):
            raise ProofError(f"{port.name} should be an {port.direction} of {port.width} bits")
    if found:
        raise ProofError(f"this core should have no port {', '.join(found)}")


def _without_inversion(netlist: Netlist, core: Core) -> Netlist:
    """The netlist with inverters on its arrays' ports, which undo those of --detect-dead-bus."""
    inverts = dead_bus_pattern(core.code).repeat(core.code.symbol_bits).nonzero()[0]
    inputs, outputs = list(netlist.inputs["s_axis_tdata"]), list(netlist.outputs["m_axis_tdata"])
    gates, spare = list(netlist.gates), count(SPARE_NET + 1)
    for at in inverts:
        gates.append(NetlistGate("NOT", (outputs[at],), outer := next(spare)))
        outputs[at] = outer
        if core.correct:
            gates.append(NetlistGate("NOT", (outer := next(spare),), inputs[at]))
            inputs[at] = outer
    return replace(
        netlist,
        gates=gates,
        inputs=netlist.inputs | {"s_axis_tdata": inputs},
        outputs=netlist.outputs | {"m_axis_tdata": outputs},
    )


def prove(
    core: Core | Design, *, seed: int = 1, handshake: bool = True, effort: float = 1
) -> list[str]:
    """Prove a core's Verilog right for all data. Raises ``GebrError`` where it is not.

    Returns what was proved, a line each. To check Verilog from elsewhere, pass
    ``dataclasses.replace(design, verilog=text)``. ``effort`` scales how many patterns are taken
    before they are sampled.
    """
    check_range("the seed", seed, 0, 2**63 - 1)
    check_provable(core if isinstance(core, Core) else core.core)
    design = generate(core) if isinstance(core, Core) else core
    is_memory = row_of(design.core).is_memory
    netlist = read_netlist(design.verilog, design.name, keeps_memories=not is_memory)
    _check_ports(netlist, design)
    if design.core.no_backpressure:
        netlist = unstalled(netlist)
    if design.core.detect_dead_bus:
        netlist = _without_inversion(netlist, design.core)
    is_link = row_of(design.core).is_link
    with noted_if_slow("carrying symbolic data through the netlist"):
        if is_link:
            lines = prove_arithmetic(design, seed, effort)
        elif is_memory:
            lines = prove_memory(netlist, design, seed, effort)
        elif design.core.correct:
            lines = prove_correcting(netlist, design.core, design.timing, seed, effort)
        else:
            lines = prove_netlist(netlist, design.core, design.timing, seed, effort)
    if design.core.arch == "stream":
        if ports := netlist.combinational_outputs():
            raise ProofError(f"{', '.join(ports)} follows an input within a clock")
        lines.append("no output port follows an input port within a clock")
    if handshake:
        with noted_if_slow("comparing the Verilog with Amaranth's netlist"):
            prove_equivalence(design)
        lines.append("the Verilog has the same registers, RAMs and logic as Amaranth's netlist")
    if is_link:
        prove_steadiness(design)
        return [*lines, _STEADY, LEFT_OUT[design.core.kind]]
    if design.core.no_backpressure:
        return [*lines, "it has no stalls to search; idles between beats are left to gebr sim"]
    if handshake:
        with noted_if_slow("searching every schedule of idles and stalls"):
            lines += _handshake(design)
    return lines


def _handshake(design: Design) -> list[str]:
    core, reduced = design.core, generate(reduced_core(design.core))
    prove_steadiness(design if core.data_width else reduced)
    lines = [_STEADY] if core.data_width else []
    claim = "under every schedule of idles and stalls"
    if core.data_width and (narrow := narrowed(core)):
        searched = prove_handshake(generate(narrow), by_blocks=True)
        beats, own = (c.code.symbol_bits // c.options["data_width"] for c in (narrow, core))
        shorter = f", and {beats} beats a symbol for its {own}" * (beats != own)
        lines.append(
            f"in each of this core's {searched.blocks} blocks, with an 8-bit bus{shorter}, {claim} "
            f"({searched.states:,} states over {searched.stripes} stripes), no beat is lost, "
            "repeated or wrong"
        )
    elif core.data_width:
        lines.append("this core's own blocks are not searched, since its stripe is too long")
    states, code = prove_handshake(reduced, by_blocks=False).states, reduced.core.code
    lines.append(
        f"in the whole {code.k}+{code.r} core of this kind, {claim} ({states:,} states), no beat "
        "is lost or repeated, stalled outputs hold and nothing hangs"
    )
    return lines
