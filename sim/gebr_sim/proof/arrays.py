"""The proof of a parallel or a stream core."""

from dataclasses import replace
from itertools import count

from gebr_hdl import Core
from gebr_ref.dead_bus import dead_bus_pattern

from .core_proof import CoreProof
from .correcting import prove_correcting
from .linear import prove_netlist
from .netlist import Netlist, NetlistGate
from .unrolled import SPARE_NET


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


class ArrayProof(CoreProof):
    def of_data(self, netlist: Netlist) -> list[str]:
        if self.core.detect_dead_bus:
            netlist = _without_inversion(netlist, self.core)
        prove = prove_correcting if self.core.correct else prove_netlist
        return prove(netlist, self.core, self.design.timing, self.seed, self.effort)
