from gebr_ref import Code

from ...common.pipeline import NetworkCore
from ...core import Core
from ...network.graph import ZERO, Network


class ParallelRepair(NetworkCore):
    """A column and a mask of erased rows in on ``i``, the whole column out on ``o``, every clock.

    ``o.payload.user`` is set when two erased rows share a class modulo tau.
    """

    def __init__(
        self,
        code: Code,
        *,
        levels: int | None = None,
        lut_size: int | None = None,
        no_backpressure: bool = False,
    ) -> None:
        options = Core("repair", code, levels=levels, lut_size=lut_size).options
        net = Network(options["lut_size"], code.symbol_bits)
        rows = net.input("data", code.n)
        mask = net.input("user", code.n, control=True)
        kept = [net.gate("unless", pair, "survivors") for pair in zip(mask, rows, strict=True)]
        net.register(kept)
        sums = [net.xor(kept[first :: code.tau], "class_sum") for first in range(code.tau)]
        net.outputs["data"] = [
            net.xor([kept[u]], "repaired", [(mask[u], sums[u % code.tau])]) for u in range(code.n)
        ]
        crowded = [_count(net, mask[first :: code.tau])[1] for first in range(code.tau)]
        net.outputs["user"] = [net.any(crowded, "unrecoverable")]
        super().__init__(
            net,
            options["levels"],
            may_stall=not no_backpressure,
            i={
                "data": (code.block_bits, "column; erased rows may hold anything"),
                "user": (code.n, "bit u: row u is erased"),
            },
            o={"data": (code.block_bits, "repaired column"), "user": (1, "unrecoverable")},
        )


def _count(net: Network, bits: list[int]) -> tuple[int, int]:
    """Whether at least one of the bits is set, and whether at least two are."""
    if len(bits) == 1:
        return bits[0], ZERO
    if len(bits) <= net.lut_size:
        return net.any(bits, "one_lost"), net.table(bits, lambda x: x.bit_count() > 1, "two_lost")
    half = len(bits) // 2
    ones, twos = zip(_count(net, bits[:half]), _count(net, bits[half:]), strict=True)
    return net.any(ones, "one_lost"), net.table([*ones, *twos], lambda x: x > 2, "two_lost")
