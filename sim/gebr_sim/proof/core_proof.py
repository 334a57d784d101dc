"""What is proved of every core. A kind of core names its own subclass."""

from abc import ABC, abstractmethod

from gebr_hdl import Core, Design, generate
from gebr_ref.slow import noted_if_slow

from .handshake import narrowed, prove_handshake, reduced_core
from .netlist import Netlist
from .steadiness import prove_steadiness

STEADY = "from any state, a stalled output holds"


class CoreProof(ABC):
    """Each method returns what it has proved, a line each, or raises ProofError."""

    # Otherwise its RAMs are read as flip-flops.
    keeps_memories = True

    def __init__(self, design: Design, seed: int, effort: float) -> None:
        self.design, self.core, self.seed, self.effort = design, design.core, seed, effort

    @abstractmethod
    def of_data(self, netlist: Netlist) -> list[str]: ...

    def reduced(self) -> Core:
        """The smallest core of the same kind and options. It can be searched whole."""
        return reduced_core(self.core)

    def of_handshake(self, is_searched: bool) -> list[str]:
        if self.core.no_backpressure:
            return ["it has no stalls to search; idles between beats are left to gebr sim"]
        with noted_if_slow("searching every schedule of idles and stalls"):
            return _searched(self.design, generate(self.reduced())) if is_searched else []


def _searched(design: Design, reduced: Design) -> list[str]:
    core = design.core
    prove_steadiness(design if core.data_width else reduced)
    lines = [STEADY] if core.data_width else []
    claim = "under every schedule of idles and stalls"
    if core.data_width and (narrow := narrowed(core)):
        searched = prove_handshake(generate(narrow), by_blocks=True)
        beats, own = (c.code.symbol_bits // c.options["data_width"] for c in (narrow, core))
        shorter = f", and {beats} beats a symbol for its {own}" * (beats != own)
        traffic = f"{searched.stripes} stripe{'s' * (searched.stripes != 1)}"
        if searched.cut_beats:
            traffic += f" and the first {searched.cut_beats} beats of another"
        lines.append(
            f"in each of this core's {searched.blocks} blocks, with an 8-bit bus{shorter}, {claim} "
            f"({searched.states:,} states over {traffic}), no beat is lost, repeated or wrong"
        )
    elif core.data_width:
        lines.append("this core's own blocks are not searched, since its stripe is too long")
    states, code = prove_handshake(reduced, by_blocks=False).states, reduced.core.code
    lines.append(
        f"in the whole {code.k}+{code.r} core of this kind, {claim} ({states:,} states), no beat "
        "is lost or repeated, stalled outputs hold and nothing hangs"
    )
    return lines
