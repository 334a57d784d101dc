"""One array per clock. As in gebr, bit u of column j is a symbol of ``lanes`` bits."""

from gebr_hdl.network.columns import split
from gebr_hdl.network.fixed import cheapest
from gebr_hdl.network.graph import Network
from gebr_hdl.network.mask import Slot
from gebr_hdl.network.runtime import merge
from gebr_hdl.network.sharing import shared_xors
from gebr_hdl.parallel.pipeline import NetworkCore

from . import field


def parity_rows(form: str, k: int, r: int) -> field.Matrix:
    """``powers`` is ISA-L's gf_gen_rs_matrix: cheaper, but not MDS for every k and r."""
    return field.cauchy(k, r) if form == "cauchy" else field.powers(k, r)


def check_rows(form: str, k: int, r: int) -> field.Matrix:
    """``syndrome`` is the classical code, whose checks are sparser than the Cauchy code's."""
    if form == "syndrome":
        return field.powers(k + r, r)
    return [[*row, *(int(i == j) for j in range(r))] for i, row in enumerate(field.cauchy(k, r))]


def encoder(form: str, k: int, r: int, lanes: int, levels: int, lut_size: int = 4) -> NetworkCore:
    def network(nested: bool) -> Network:
        net = Network(lut_size, lanes)
        data = net.input("data", 8 * k)
        sums = field.product(parity_rows(form, k, r), split(data, 8))
        net.outputs["data"] = data + shared_xors(net, sums, "parity", nested)
        return net

    net = cheapest(map(network, (True, False)), levels)
    bits = 8 * lanes
    return NetworkCore(net, levels, i={"data": (k * bits, "")}, o={"data": ((k + r) * bits, "")})


def decoder(form: str, k: int, r: int, lanes: int, levels: int, lut_size: int = 4) -> NetworkCore:
    """Fixed syndromes, then r x r multipliers.

    ``user`` brings, for free: the mask, each erased column's number with a bit for "used", and the
    inverse matrix. In the form ``syndrome`` the columns sum to zero, so the first unknown needs no
    multiplier.
    """
    columns = k + r
    slot_bits = (columns - 1).bit_length() + 1
    net = Network(lut_size, lanes)
    received = split(net.input("data", 8 * columns), 8)
    user = net.input("user", columns + r * slot_bits + 8 * r * r, control=True)
    slots = [
        Slot(bits[:-1], bits[-1]) for bits in split(user[columns:][: r * slot_bits], slot_bits)
    ]
    inverse = split(user[columns + r * slot_bits :], 8 * r)
    survivors = [
        [net.gate("unless", [gone, node], "survivors") for node in byte]
        for gone, byte in zip(user, received, strict=False)
    ]
    net.register(node for byte in survivors for node in byte)
    syndromes = shared_xors(net, field.product(check_rows(form, k, r), survivors), "syndrome")
    multiples = []
    for byte in split(syndromes, 8):
        sums = [terms for bit in range(8) for terms in field.times(1 << bit, byte)]
        distinct = list(dict.fromkeys(sums))
        nodes = dict(zip(distinct, shared_xors(net, distinct, "multiple"), strict=True))
        multiples += split([nodes[terms] for terms in sums], 8)
    solved = [
        [
            net.xor([], "solved", [(c, m[bit]) for c, m in zip(row, multiples, strict=True)])
            for bit in range(8)
        ]
        for row in inverse
    ]
    if form == "syndrome":
        solved[0] = [net.xor(bits, "solved") for bits in zip(syndromes, *solved[1:], strict=False)]
    net.outputs["data"] = [node for byte in merge(net, survivors, solved, slots) for node in byte]
    array = (8 * columns * lanes, "")
    return NetworkCore(net, levels, i={"data": array, "user": (len(user), "")}, o={"data": array})
