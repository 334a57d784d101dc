"""All the proofs for one core."""

from gebr_hdl import Core, Design, generate
from gebr_hdl.tools import noted_if_slow
from gebr_ref.errors import check_range

from .handshake import prove_handshake, small_twin
from .linear import check_provable, prove_netlist
from .netlist import Netlist, read_netlist
from .values import ProofError


def _check_ports(netlist: Netlist, design: Design) -> None:
    found = {name: ("input", len(nets)) for name, nets in netlist.inputs.items()}
    found |= {name: ("output", len(nets)) for name, nets in netlist.outputs.items()}
    for port in design.ports:
        if found.pop(port.name, None) != (port.direction, port.width):
            raise ProofError(f"{port.name} should be an {port.direction} of {port.width} bits")
    if found:
        raise ProofError(f"this core should have no port {', '.join(found)}")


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
    netlist = read_netlist(design.verilog, design.name)
    _check_ports(netlist, design)
    with noted_if_slow("carrying symbolic data through the netlist"):
        lines = prove_netlist(netlist, design.core, design.timing, seed, effort)
    if design.core.arch == "stream":
        if ports := netlist.combinational_outputs():
            raise ProofError(f"{', '.join(ports)} follows an input within a clock")
        lines.append("no output port follows an input port within a clock")
    if handshake:
        twin = small_twin(design.core)
        states = prove_handshake(generate(twin))
        lines.append(
            f"in the {twin.code.k}+{twin.code.r} core of this kind, under every schedule of idles "
            f"and stalls ({states:,} states), no beat is lost or repeated and stalled outputs hold"
        )
    return lines
