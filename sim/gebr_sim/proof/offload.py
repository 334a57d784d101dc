"""What is proved of the storage offload: its handshakes, and its engine."""

from gebr_hdl import Core, generate
from gebr_hdl.offload.kinds import shape_of

from .core_proof import STEADY, CoreProof
from .netlist import Netlist
from .prove import prove
from .steadiness import prove_steadiness


class OffloadProof(CoreProof):
    def of_data(self, netlist: Netlist) -> list[str]:
        prove_steadiness(self.design)
        return [f"{STEADY}, on every channel of both ports; the jobs are left to gebr sim"]

    def of_handshake(self, is_searched: bool) -> list[str]:
        if not is_searched or self.core.code != shape_of(self.core).engine_code:
            return []
        options = {"arch": "stream", "data_width": self.core.data_width, "compact": True}
        decoder = generate(Core("decoder", self.core.code, **options))
        found = prove(decoder, seed=self.seed, handshake=False, effort=self.effort)
        return [f"its engine, in a stream decoder: {line}" for line in found[:-2]]
