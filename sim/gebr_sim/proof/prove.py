"""All the proofs for one core."""

from gebr_hdl import Core, Design, generate
from gebr_hdl.core import kind_of
from gebr_ref import ParameterError
from gebr_ref.errors import check_range
from gebr_ref.slow import noted_if_slow

from .equivalence import prove_equivalence
from .netlist import Netlist, read_netlist
from .unrolled import unstalled
from .values import ProofError

MAX_DATA_SYMBOLS = 20_000


def check_provable(core: Core) -> None:
    if not kind_of(core).proof:
        raise ParameterError(f"there is no proof for the {core.kind}; use gebr sim")
    if (symbols := core.code.k * core.code.data_rows) > MAX_DATA_SYMBOLS:
        raise ParameterError(
            f"a proof takes up to {MAX_DATA_SYMBOLS} data symbols a stripe, and this code has "
            f"{symbols}; use gebr sim"
        )


def _check_ports(netlist: Netlist, design: Design) -> None:
    found = {name: ("input", len(nets)) for name, nets in netlist.inputs.items()}
    found |= {name: ("output", len(nets)) for name, nets in netlist.outputs.items()}
    for port, name in zip(design.ports, design.plain_wires.values(), strict=True):
        if found.pop(name.lstrip("!"), None) != (port.direction, port.width):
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
    proof = kind_of(design.core).load("proof")(design, seed, effort)
    netlist = read_netlist(design.verilog, design.name, keeps_memories=proof.keeps_memories)
    _check_ports(netlist, design)
    if design.core.no_backpressure:
        netlist = unstalled(netlist)
    with noted_if_slow("carrying symbolic data through the netlist"):
        lines = proof.of_data(netlist)
    if design.core.arch == "stream" or kind_of(design.core).registers(design.core):
        if ports := netlist.combinational_outputs():
            raise ProofError(f"{', '.join(ports)} follows an input within a clock")
        lines.append("no output port follows an input port within a clock")
    if handshake:
        with noted_if_slow("comparing the Verilog with Amaranth's netlist"):
            prove_equivalence(design)
        lines.append("the Verilog has the same registers, RAMs and logic as Amaranth's netlist")
    return lines + proof.of_handshake(handshake)
