"""What gebr relies on in Amaranth that Amaranth does not promise. A new release may break these."""

from amaranth.hdl import Cat, EnableInserter, Fragment, Module, Mux, Signal
from amaranth.lib import data, enum
from amaranth.lib.memory import Memory

from gebr_hdl import amaranth_internals as internals
from gebr_hdl.common.timer import Timer


def test_an_expression_is_a_tree_of_these_classes():
    a, b = Signal(4), Signal(2)
    nodes = {"Operator": a ^ b, "Slice": a[1:3], "Concat": Cat(a, b), "Part": a.word_select(b, 2)}
    nodes |= {"SwitchValue": Mux(b[0], a, b), "Assign": a.eq(b)}
    assert all(type(node) is getattr(internals, name) for name, node in nodes.items())
    assert (nodes["Operator"].operator, nodes["Operator"].operands[1] is b) == ("^", True)
    assert (nodes["Slice"].value is a, nodes["Slice"].start, nodes["Slice"].stop) == (True, 1, 3)
    assert (nodes["Part"].offset is b, nodes["Part"].width, nodes["Part"].stride) == (True, 2, 2)
    assert nodes["Concat"].parts[0] is a and nodes["Assign"].lhs is a and nodes["Assign"].rhs is b
    assert [patterns for patterns, _ in nodes["SwitchValue"].cases] == [("0",), None]
    assert a.duid < b.duid


def test_a_fragment_keeps_its_statements_its_parts_and_the_component_that_made_each():
    m, timer = Module(), Timer(3)
    m.submodules.timer = timer
    ((inner, label, _),) = Fragment.get(m, None).subfragments
    assert label == "timer" and timer in inner.origins
    (switch,) = inner.statements["sync"]
    assert len(switch.test) == 2 and [len(body) for _, body, _ in switch.cases] == [1, 1]


def test_a_memory_keeps_its_ports_with_any_enable_that_was_inserted():
    m, stalls = Module(), Signal()
    m.submodules.ram = ram = Memory(shape=4, depth=3, init=[5], attrs={"ram_style": "block"})
    write = ram.write_port()
    reads = [ram.read_port(domain="comb"), ram.read_port(transparent_for=[write])]
    ((instance, *_),) = Fragment.get(EnableInserter(stalls)(m), None).subfragments
    found = internals.memory_of(instance)
    assert (found.depth, list(found.contents)) == (3, [5, 0, 0]) and "ram_style" in found.attributes
    assert [(port.domain, port.is_transparent) for port in found.reads] == [
        ("comb", 0),
        ("sync", 1),
    ]
    assert found.reads[1].data is reads[1].data and found.writes[0].address is write.addr
    assert "stalls" in repr(found.writes[0].enable)


def test_a_signal_keeps_the_names_of_its_fields_and_of_its_values():
    class Colour(enum.Enum, shape=2):
        RED = 1

    signal = Signal(data.StructLayout({"colour": Colour, "rows": data.ArrayLayout(3, 2)}))
    colour, rows = internals.parts_of(internals.format_of(signal.as_value()))
    assert (colour[:2], rows[:2]) == (("_colour", 2), ("_rows", 6))
    assert [part[:2] for part in internals.parts_of(rows[2])] == [("0", 3), ("1", 3)]
    assert internals.named_values(colour[2]) == {1: "Colour_RED"}
    assert internals.parts_of(colour[2]) is internals.named_values(rows[2]) is None
