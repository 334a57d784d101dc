import pytest

from blocks import trace
from gebr_hdl.arrays.stream.compact.bank import CompactBank
from gebr_hdl.common.symbol_format import SymbolFormat
from gebr_ref import Code


@pytest.mark.parametrize("p", [3, 37])
def test_the_bank_adds_the_bus_and_the_slot_above(p):
    def visit(route, data=0, **step):
        """With two idle steps, after which the word may be read again."""
        step |= {"writes": 1, "loads": data > 0}
        return [{"route": route, "step": step}, {"route": route}, {"data": data}]

    inputs = [
        {"step": {"rewinds": 1}},
        *visit({"writes": 3, "clears": 3}, 3),
        *visit({"writes": 2}, 5),
        *visit({"writes": 1, "chains": 1}),
        *visit({"clears": 1, "chains": 1}, moves=2, amount=1),
        *visit({}, 8, moves=2, amount=p - 1),
        {"step": {"loads": 1}, "route": {"chains": 1}},
        {"step": {"sums": 1}},
        {"data": 16},
        {},
        {},
    ]
    words = trace(CompactBank(Code(1, 2, p=p), SymbolFormat(8, 1)), inputs, "word")
    assert words[4:17:3] == [3, 3 ^ 5, 3 ^ 6, 6, 5 ^ 8] and words[19:] == [5 ^ 6 ^ 16, 6 ^ 16]
