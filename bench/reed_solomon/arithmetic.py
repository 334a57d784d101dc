"""GaloisField arithmetic across a bus, packed into LUTs as gebr's own is."""

from collections.abc import Sequence
from functools import cache

from amaranth.hdl import Cat, Module, Value

from gebr_hdl.common.pipeline import NetworkCore
from gebr_hdl.common.registers import delayed
from gebr_hdl.network.columns import split
from gebr_hdl.network.graph import Network
from gebr_hdl.network.sharing import shared_xors

from .field import GaloisField

# Up to here a product and the sum that it joins fit two levels of LUTs. Making them together saves
# a LUT a bit, and the product's register.
_MOST_FUSED_BITS = 6


def _apply(
    m: Module,
    field: GaloisField,
    net: Network,
    words: Sequence[Value],
    control: Value | None = None,
) -> list[Value]:
    """Run a network whose data nodes are the bit planes of each word."""
    bits, width = field.bits, len(words[0])
    count, lanes = len(net.outputs["data"]) // bits, width // bits
    inputs = {"data": (width * len(words), "")}
    if control is not None:
        inputs["user"] = (len(control), "")
    core = NetworkCore(net, 0, i=inputs, o={"data": (width * count, "")})
    m.submodules += core
    m.d.comb += core.i.payload.data.eq(Cat(word[b::bits] for word in words for b in range(bits)))
    if control is not None:
        m.d.comb += core.i.payload.user.eq(control)
    results = [core.o.payload.data.word_select(index, width) for index in range(count)]
    return [Cat(planes[lane::lanes] for lane in range(lanes)) for planes in results]


def bit_matrix(field: GaloisField, coefficient: Value) -> Value:
    """coefficient * 2^c for each c. All the elements of a bus share it."""
    sums = [terms for c in range(field.bits) for terms in field.times(1 << c, range(field.bits))]
    return Cat(Cat(coefficient[bit] for bit in sorted(terms)).xor() for terms in sums)


def _products(
    m: Module, field: GaloisField, word: Value, matrices: Sequence[Value], addends: Sequence[Value]
) -> list[Value]:
    """Every element of ``word`` times each coefficient, as a bit matrix, plus any addend."""
    bits = field.bits
    net = Network(4, len(word) // bits)
    planes, *added = split(net.input("data", bits * (1 + len(addends))), bits)
    entries = split(net.input("user", bits * bits * len(matrices), control=True), bits * bits)
    net.outputs["data"] = [
        net.xor(
            [added[at][bit]] if added else [],
            "product",
            zip(matrix[bit::bits], planes, strict=True),
        )
        for at, matrix in enumerate(entries)
        for bit in range(bits)
    ]
    return _apply(m, field, net, [word, *addends], Cat(matrices))


def _matrices(m: Module, field: GaloisField, coefficients: Value, clocks: int) -> list[Value]:
    count = -(-len(coefficients) // field.bits)
    held = delayed(m, coefficients, clocks - 1, "coefficients")
    elements = (held.bit_select(field.bits * at, field.bits) for at in range(count))
    return [delayed(m, bit_matrix(field, c), 1, f"matrix{at}") for at, c in enumerate(elements)]


def weighted(m: Module, field: GaloisField, word: Value, coefficients: Value) -> list[Value]:
    """Registers with ``word`` times each element of ``coefficients``, given a clock before it."""
    terms = _products(m, field, word, _matrices(m, field, coefficients, 1), [])
    return [delayed(m, term, 1, f"product{at}") for at, term in enumerate(terms)]


def accumulated(
    m: Module, field: GaloisField, word: Value, coefficients: Value, sums: Sequence[Value]
) -> list[Value]:
    """Each of ``sums``, which come a clock after ``word``, plus its term of :func:`weighted`."""
    if not sums:
        return []
    if field.bits <= _MOST_FUSED_BITS:
        late = delayed(m, word, 1, "late_factor")
        return _products(m, field, late, _matrices(m, field, coefficients, 2), sums)
    return [a ^ b for a, b in zip(sums, weighted(m, field, word, coefficients), strict=True)]


def scaled(field: GaloisField, word: Value, constant: int) -> Value:
    """Every element of ``word`` times a constant."""
    sums = field.times(constant, range(field.bits))
    elements = (word[at : at + field.bits] for at in range(0, len(word), field.bits))
    return Cat(Cat(x[bit] for bit in sorted(terms)).xor() for x in elements for terms in sums)


def _lfsr_network(field: GaloisField, r: int, first_root: int, lanes: int) -> Network:
    net = Network(4, lanes)
    feedback, *states = split(net.input("data", field.bits * r), field.bits)
    sums = []
    for l, constant in enumerate(field.generator(r, first_root)):
        for bit, terms in enumerate(field.times(constant, feedback)):
            sums.append(terms | {states[l - 1][bit]} if l else terms)
    net.outputs["data"] = shared_xors(net, sums, "state")
    return net


@cache
def _cheapest_first_root(field: GaloisField, r: int) -> int:
    return min(range(field.order), key=lambda root: _lfsr_network(field, r, root, 1).luts())


def first_root(field: GaloisField, r: int, form: str) -> int:
    """Of a stream encoder's generator. In the form ``paired``, its code is the decoders'."""
    return field.order - (r - 1) if form == "paired" else _cheapest_first_root(field, r)


def lfsr_step(
    m: Module, field: GaloisField, root: int, feedback: Value, states: Sequence[Value]
) -> list[Value]:
    r = len(states)
    net = _lfsr_network(field, r, root, len(feedback) // field.bits)
    return _apply(m, field, net, [feedback, *states[:-1]])
