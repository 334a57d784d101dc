from blocks import trace
from gebr_hdl.arrays.stream.compact.bank import CompactBank
from gebr_hdl.common.symbol_format import SymbolFormat
from gebr_ref import Code


def test_the_bank_adds_the_bus_and_the_slot_above_and_holds_while_it_waits():
    def visit(route, step=(), **bus):
        """With two idle steps, after which the word may be read again."""
        first = {"advance": 1, "route": route, "step": {"writes": 1, **dict(step)}}
        return [first, {"advance": 1} | bus, {"advance": 1}]

    inputs = [
        {"advance": 1, "step": {"rewinds": 1}},
        *visit({"writes": 3, "clears": 3}, loads=1, data=3),
        *visit({"writes": 2}, loads=1, data=5),
        *visit({"writes": 1, "chains": 1}),
        *visit({"clears": 1, "chains": 1}, {"moves": 2, "amount": 1}),
        *visit({}, {"moves": 2, "amount": 2})[:2],
        {"loads": 1, "data": 8},
        {"advance": 1, "step": {}, "route": {"chains": 1}},
        {"advance": 1, "sums": 1},
        {},
    ]
    words = trace(CompactBank(Code(1, 2), SymbolFormat(8, 1)), inputs, "word")
    assert words[3:16:3] == [3, 3 ^ 5, 3 ^ 6, 6, 5] and words[16:] == [5 ^ 8, 5, 5 ^ 5 ^ 6]
