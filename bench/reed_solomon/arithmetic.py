"""Byte arithmetic across a bus, packed into LUTs as gebr's own is."""

from collections.abc import Sequence
from functools import cache

from amaranth.hdl import Cat, Module, Value

from gebr_hdl.network.columns import split
from gebr_hdl.network.graph import Network
from gebr_hdl.network.sharing import shared_xors
from gebr_hdl.parallel.pipeline import NetworkCore
from gebr_hdl.stream.parts.registers import delayed

from . import field


def _apply(
    m: Module, net: Network, words: Sequence[Value], control: Value | None = None
) -> list[Value]:
    """Run a network whose data nodes are the eight bit planes of each word."""
    width, count = len(words[0]), len(net.outputs["data"]) // 8
    inputs = {"data": (width * len(words), "")}
    if control is not None:
        inputs["user"] = (len(control), "")
    core = NetworkCore(net, 0, i=inputs, o={"data": (width * count, "")})
    m.submodules += core
    m.d.comb += core.i.payload.data.eq(Cat(word[bit::8] for word in words for bit in range(8)))
    if control is not None:
        m.d.comb += core.i.payload.user.eq(control)
    results = [core.o.payload.data.word_select(index, width) for index in range(count)]
    return [Cat(planes[byte :: width // 8] for byte in range(width // 8)) for planes in results]


def bit_matrix(coefficient: Value) -> Value:
    """coefficient * 2^c for each c. All the bytes of a bus share it."""
    sums = [terms for c in range(8) for terms in field.times(1 << c, range(8))]
    return Cat(Cat(coefficient[bit] for bit in sorted(terms)).xor() for terms in sums)


def products(m: Module, word: Value, matrices: Sequence[Value]) -> list[Value]:
    """Every byte of ``word`` times each coefficient, given as its bit matrix."""
    net = Network(4, len(word) // 8)
    planes = net.input("data", 8)
    entries = split(net.input("user", 64 * len(matrices), control=True), 64)
    net.outputs["data"] = [
        net.xor([], "product", zip(matrix[bit::8], planes, strict=True))
        for matrix in entries
        for bit in range(8)
    ]
    return _apply(m, net, [word], Cat(matrices))


def weighted(m: Module, word: Value, coefficients: Value) -> list[Value]:
    """Registers with ``word`` times each byte of ``coefficients``, given a clock before it."""
    count = -(-len(coefficients) // 8)
    bytes_ = (coefficients.bit_select(8 * at, 8) for at in range(count))
    matrices = [delayed(m, bit_matrix(byte), 1, f"matrix{at}") for at, byte in enumerate(bytes_)]
    terms = products(m, word, matrices)
    return [delayed(m, term, 1, f"product{at}") for at, term in enumerate(terms)]


def scaled(word: Value, constant: int) -> Value:
    """Every byte of ``word`` times a constant."""
    sums = field.times(constant, range(8))
    bytes_ = (word[at : at + 8] for at in range(0, len(word), 8))
    return Cat(Cat(byte[bit] for bit in sorted(terms)).xor() for byte in bytes_ for terms in sums)


def _lfsr_network(r: int, first_root: int, lanes: int) -> Network:
    net = Network(4, lanes)
    feedback, *states = split(net.input("data", 8 * r), 8)
    sums = []
    for l, constant in enumerate(field.generator(r, first_root)):
        for bit, terms in enumerate(field.times(constant, feedback)):
            sums.append(terms | {states[l - 1][bit]} if l else terms)
    net.outputs["data"] = shared_xors(net, sums, "state")
    return net


@cache
def cheapest_first_root(r: int) -> int:
    return min(range(255), key=lambda root: _lfsr_network(r, root, 1).luts())


def lfsr_step(m: Module, feedback: Value, states: Sequence[Value]) -> list[Value]:
    net = _lfsr_network(len(states), cheapest_first_root(len(states)), len(feedback) // 8)
    return _apply(m, net, [feedback, *states[:-1]])
