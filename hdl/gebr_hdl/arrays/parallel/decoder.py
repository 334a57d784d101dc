from collections.abc import Iterable, Sequence
from typing import Any

from gebr_ref import Code

from ...common.pipeline import NetworkCore
from ...core import Core
from ...network import fixed, runtime
from ...network.columns import (
    added,
    built,
    class_sums,
    completed,
    inverted,
    lazy,
    rotated,
    split,
    stored,
    syndromes,
)
from ...network.graph import ZERO, Column, Network
from ...network.locating import suspects
from ...network.mask import Slot, erased_slots


class ParallelDecoder(NetworkCore):
    """An array and an erasure mask in on ``i``, the repaired array out on ``o``, every clock.

    ``o.payload.user`` has bit 0 set for more than r erasures and, with ``check``, bit 1 for
    survivors that disagree. ``erased`` fixes the pattern, which removes the mask and most of the
    logic; such a decoder has ``user`` only with ``check``. With ``correct`` it also finds corrupt
    columns and corrects them, as :func:`gebr_ref.diagnose` does.
    """

    def __init__(
        self,
        code: Code,
        *,
        levels: int | None = None,
        lut_size: int | None = None,
        erased: Sequence[int] | None = None,
        check: bool = False,
        correct: bool = False,
        no_backpressure: bool = False,
        detect_dead_bus: bool = False,
    ) -> None:
        pattern = None if erased is None else tuple(erased)
        options: dict[str, Any] = {"erased": pattern, "check": check, "correct": correct}
        options["detect_dead_bus"] = detect_dead_bus
        core = Core("decoder", code, levels=levels, lut_size=lut_size, **options)
        levels, size = core.options["levels"], core.options["lut_size"]
        i = {"data": (code.array_bits, "array; erased columns may hold anything")}
        o = {"data": (code.array_bits, "repaired array")}
        if correct:
            meaning = "bit 0: too many are erased or corrupt; bit 1: damage not located"
            o["user"] = (code.columns + 2, f"{meaning}; bit 2 + j: corrupt column j is corrected")
        elif check:
            o["user"] = (2, "bit 0: unrecoverable; bit 1: survivors inconsistent")
        if core.erased is None:
            i["user"] = (code.columns, "bit j: column j is erased")
            o.setdefault("user", (1, "unrecoverable"))
            net = (
                _correcting_network(code, size, detect_dead_bus)
                if correct
                else _runtime_network(code, size, check)
            )
        else:
            methods = fixed.methods(code, core.erased, levels)
            networks = (_fixed_network(code, size, core.erased, check, way) for way in methods)
            net = fixed.cheapest(networks, levels)
        super().__init__(net, levels, i=i, o=o, may_stall=not no_backpressure)


def _local_faults(net: Network, code: Code, columns: Iterable[Column]) -> list[int]:
    if not code.layout.stores_local_parity:
        return []
    return [node for column in columns for node in class_sums(net, code, column, "local_check")]


def _masked_input(
    net: Network, code: Code, is_inverted: bool = False
) -> tuple[list[Column], list[int]]:
    """The columns, with zeros in the erased ones, and the mask."""
    array = net.input("data", code.columns * code.stored_rows)
    mask = net.input("user", code.columns, control=True)
    received = split(inverted(net, code, array) if is_inverted else array, code.stored_rows)
    survivors = [
        [net.gate("unless", [gone, node], "survivors") for node in column]
        for gone, column in zip(mask, received, strict=True)
    ]
    # Straight before a register the masking is that register's reset, and costs no LUT.
    net.register(node for column in survivors for node in column)
    return survivors, mask


def _syndromes(net: Network, code: Code, columns: list[Column]) -> list[Column]:
    whole = {j: completed(net, code, column) for j, column in enumerate(columns)}
    return [built(net, s, f"syndrome{l}") for l, s in enumerate(syndromes(code, whole, code.r))]


def _correct(
    net: Network, code: Code, columns: list[Column], sums: list[Column], slots: list[Slot]
) -> list[int]:
    """Output the columns, with each slot's corrected. Returns a fault for each spare slope."""
    heads = runtime.eliminate(net, code, sums, slots)
    solved = runtime.substitute(net, code, heads, slots)
    solved = [built(net, stored(code, lazy(column)), "solved") for column in solved]
    # Each of these goes to every column, which takes time enough.
    net.register(node for column in solved for node in column)
    repaired = runtime.merge(net, columns, solved, slots)
    net.outputs["data"] = [node for column in repaired for node in column]
    return [
        net.gate("unless", [slot.used, net.any(head, "spare_slope")], "spare_slope")
        for slot, head in zip(slots, heads, strict=True)
    ]


def _runtime_network(code: Code, lut_size: int, check: bool) -> Network:
    net = Network(lut_size, code.symbol_bits)
    survivors, mask = _masked_input(net, code)
    slots, too_many = erased_slots(net, mask, code.r)
    spare = _correct(net, code, survivors, _syndromes(net, code, survivors), slots)
    net.outputs["user"] = [too_many]
    if check:
        local = net.any(_local_faults(net, code, survivors), "local_check")
        faulty = net.any([*spare, local], "inconsistent")
        net.outputs["user"].append(net.gate("unless", [too_many, faulty], "inconsistent"))
    return net


def _correcting_network(code: Code, lut_size: int, is_inverted: bool) -> Network:
    net = Network(lut_size, code.symbol_bits)
    columns, mask = _masked_input(net, code, is_inverted)
    known = list(mask)
    for j, column in enumerate(columns if code.layout.stores_local_parity else ()):
        # With its local parity made anew, a corrupt column holds an error that the solve can find.
        columns[j] = completed(net, code, column[: code.data_rows])
        pairs = list(zip(column, columns[j], strict=True))[code.data_rows :]
        fails = net.any((net.xor(pair, "local_check") for pair in pairs), "local_check")
        known[j] = net.any([mask[j], fails], "known")
    sums = _syndromes(net, code, columns)
    found = suspects(net, code, sums, known)
    slots, overflows = erased_slots(net, found.columns, code.r)
    faulty = net.any([overflows, *_correct(net, code, columns, sums, slots)], "faulty")
    # In layout br, damage to several columns can make every column a suspect.
    too_many = net.table([overflows, found.is_crowded], lambda x: x == 3, "too_many")
    net.outputs["user"] = [too_many, net.table([faulty, too_many], lambda x: x == 1, "unlocated")]
    for is_suspect, is_marked in zip(found.columns, mask, strict=True):
        view = [is_suspect, is_marked, faulty]
        net.outputs["user"].append(net.table(view, lambda x: x == 1, "corrected"))
    if is_inverted:
        net.outputs["data"] = inverted(net, code, net.outputs["data"])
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
