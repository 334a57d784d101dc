"""One array per clock. As in gebr, bit u of column j is a symbol of ``lanes`` bits."""

from collections.abc import Callable, Sequence

from gebr_hdl import Core
from gebr_hdl.common.pipeline import NetworkCore
from gebr_hdl.network.columns import split
from gebr_hdl.network.fixed import cheapest
from gebr_hdl.network.graph import ZERO, Column, Network
from gebr_hdl.network.mask import Slot, difference, erased_slots
from gebr_hdl.network.runtime import merge
from gebr_hdl.network.sharing import NESTINGS, shared_xors

from .field import GaloisField
from .matrices import classical_parity_matrix, parity_matrix


def _network(core: Core) -> Network:
    return Network(core.options["lut_size"], core.code.symbol_bits)


def _pipelined(core: Core, net: Network) -> NetworkCore:
    def fields(nodes: dict[str, list[int]]) -> dict[str, tuple[int, str]]:
        return {name: (sum(net.gates[n].width for n in row), "") for name, row in nodes.items()}

    i, o, levels = fields(net.inputs), fields(net.outputs), core.options["levels"]
    return NetworkCore(net, levels, i=i, o=o, may_stall=not core.no_backpressure)


def encoder(field: GaloisField, form: str, core: Core) -> NetworkCore:
    """In the form ``paired``, its code is the decoder's."""
    k, r = core.code.k, core.code.r
    matrix = (classical_parity_matrix if form == "paired" else parity_matrix)(field, k, r)

    def network(nesting: int) -> Network:
        net = _network(core)
        data = net.input("data", field.bits * k)
        sums = field.product(matrix, split(data, field.bits))
        net.outputs["data"] = data + shared_xors(net, sums, "parity", nesting)
        return net

    return _pipelined(core, cheapest(map(network, NESTINGS), core.options["levels"]))


def decoder(field: GaloisField, core: Core) -> NetworkCore:
    """The classical code: fixed syndromes, then a solve with r * (r - 1) multipliers."""
    columns, r, net, bits = core.code.columns, core.code.r, _network(core), field.bits
    received = split(net.input("data", bits * columns), bits)
    user = net.input("user", columns, control=True)
    survivors = [
        [net.gate("unless", [gone, node], "survivors") for node in element]
        for gone, element in zip(user, received, strict=True)
    ]
    net.register(node for element in survivors for node in element)
    checks = field.product(field.powers(columns, r), survivors)
    syndromes = split(shared_xors(net, checks, "syndrome"), bits)
    slots, too_many = erased_slots(net, user, r)
    solved, net.outputs["user"] = _by_factorization(net, field, syndromes, slots), [too_many]
    net.outputs["data"] = [
        node for element in merge(net, survivors, solved, slots) for node in element
    ]
    return _pipelined(core, net)


def _times(
    net: Network,
    field: GaloisField,
    element: Column,
    number: Sequence[int],
    coefficient: Callable[[int], int],
    addend: Sequence[int] = (),
) -> Column:
    """``element`` times a run-time ``number``'s coefficient. All lanes share its bit matrix."""
    net.register(number)
    first = len(net.gates)

    def entry(row: int, column: int) -> int:
        return net.table(
            number, lambda x: field.multiply(coefficient(x), 1 << column) >> row & 1, "matrix"
        )

    matrix = [[entry(row, column) for column in range(field.bits)] for row in range(field.bits)]
    net.mark_late(first)
    matrix = [[*map(net.select, row)] for row in matrix]
    return [
        net.xor([more], "product", zip(row, element, strict=True))
        for row, more in zip(matrix, addend or [ZERO] * field.bits, strict=True)
    ]


def _by_factorization(
    net: Network, field: GaloisField, syndromes: list[Column], slots: list[Slot]
) -> list[Column]:
    """gebr's own solve, with products for its rotations. Its tables are of one column number."""
    sums, r = list(syndromes), len(slots)
    for t in range(r - 1):
        for l in range(r - 1, t, -1):
            sums[l] = _times(
                net, field, sums[l], slots[t].number, lambda e: field.power(-e), sums[l - 1]
            )
    for t in reversed(range(r - 1)):
        for i in range(t + 1, r):
            first = len(net.gates)
            distance = difference(net, slots[i].number, slots[t].number, "distance")
            net.mark_late(first)
            sums[i] = _times(net, field, sums[i], distance, field.divider)
        sums[t] = [net.xor(bits, "solved") for bits in zip(*sums[t:], strict=True)]
    return sums
