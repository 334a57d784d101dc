from collections.abc import Iterable, Sequence

from gebr_ref import Code

from ..core import Core
from ..network import fixed, runtime
from ..network.columns import (
    added,
    built,
    class_sums,
    completed,
    lazy,
    rotated,
    split,
    stored,
    syndromes,
)
from ..network.graph import ZERO, Column, Network
from ..network.mask import erased_slots
from .pipeline import NetworkCore


class ParallelDecoder(NetworkCore):
    """An array and an erasure mask in on ``i``, the repaired array out on ``o``, every clock.

    ``o.payload.user`` has bit 0 set for more than r erasures and, with ``check``, bit 1 for
    survivors that disagree. ``erased`` fixes the pattern, which removes the mask and most of the
    logic; such a decoder has ``user`` only with ``check``.
    """

    def __init__(
        self,
        code: Code,
        *,
        levels: int | None = None,
        lut_size: int | None = None,
        erased: Sequence[int] | None = None,
        check: bool = False,
    ) -> None:
        pattern = None if erased is None else tuple(erased)
        core = Core("decoder", code, levels=levels, lut_size=lut_size, erased=pattern, check=check)
        levels, size = core.options["levels"], core.options["lut_size"]
        i = {"data": (code.array_bits, "array; erased columns may hold anything")}
        o = {"data": (code.array_bits, "repaired array")}
        if check:
            o["user"] = (2, "bit 0: unrecoverable; bit 1: survivors inconsistent")
        if core.erased is None:
            i["user"] = (code.columns, "bit j: column j is erased")
            o.setdefault("user", (1, "unrecoverable"))
            net = _runtime_network(code, size, check)
        else:
            methods = fixed.methods(code, core.erased, levels)
            networks = (_fixed_network(code, size, core.erased, check, way) for way in methods)
            net = fixed.cheapest(networks, levels)
        super().__init__(net, levels, i=i, o=o)


def _local_faults(net: Network, code: Code, columns: Iterable[Column]) -> list[int]:
    if code.layout != "full":
        return []
    return [node for column in columns for node in class_sums(net, code, column, "local_check")]


def _runtime_network(code: Code, lut_size: int, check: bool) -> Network:
    net = Network(lut_size, code.symbol_bits)
    received = split(net.input("data", code.columns * code.stored_rows), code.stored_rows)
    mask = net.input("user", code.columns, control=True)
    survivors = [
        [net.gate("unless", [gone, node], "survivors") for node in column]
        for gone, column in zip(mask, received, strict=True)
    ]
    # Straight before a register the masking is that register's reset, and costs no LUT.
    net.register(node for column in survivors for node in column)
    slots, too_many = erased_slots(net, mask, code.r)
    whole = {j: completed(net, code, column) for j, column in enumerate(survivors)}
    sums = [built(net, s, f"syndrome{l}") for l, s in enumerate(syndromes(code, whole, code.r))]
    heads = runtime.eliminate(net, code, sums, slots)
    solved = runtime.substitute(net, code, heads, slots)
    solved = [built(net, stored(code, lazy(column)), "solved") for column in solved]
    repaired = runtime.merge(net, survivors, solved, slots)
    net.outputs = {"data": [node for column in repaired for node in column], "user": [too_many]}
    if check:
        spare = [
            net.gate("unless", [slot.used, net.any(head, "spare_slope")], "spare_slope")
            for slot, head in zip(slots, heads, strict=True)
        ]
        local = net.any(_local_faults(net, code, survivors), "local_check")
        faulty = net.any([*spare, local], "inconsistent")
        net.outputs["user"].append(net.gate("unless", [too_many, faulty], "inconsistent"))
    return net


def _fixed_network(
    code: Code, lut_size: int, erased: Sequence[int], check: bool, method: fixed.Method
) -> Network:
    net = Network(lut_size, code.symbol_bits)
    columns = split(net.input("data", code.columns * code.stored_rows), code.stored_rows)
    survivors = {j: column for j, column in enumerate(columns) if j not in erased}
    whole = {j: completed(net, code, column) for j, column in survivors.items()}
    for j, column in zip(erased, method(net, whole), strict=True):
        columns[j] = column
    net.outputs["data"] = [node for column in columns for node in column]
    if check:
        sums = [built(net, column, "syndrome") for column in syndromes(code, whole, code.r)]
        for j in erased:
            steps = zip(sums[1:], sums, strict=False)
            sums = [
                built(net, added(lazy(rotated(a, -j)), lazy(b)), "spare_slope") for a, b in steps
            ]
        faults = [node for column in sums for node in column]
        faults += _local_faults(net, code, survivors.values())
        net.outputs["user"] = [ZERO, net.any(faults, "inconsistent")]
    return net
