import pytest

from blocks import trace
from gebr_hdl.link.parts.words import code_symbol
from gebr_hdl.link.wide.rebuilt_buffer import RebuiltBuffer
from inputs.wide_receiving import ends_of


@pytest.mark.parametrize("arrays", [1, 2])
def test_the_buffer_puts_rows_in_order_and_announces_a_block_once_it_is_whole(arrays):
    link, word = ends_of(128, 3, 2)
    buffer, rows = RebuiltBuffer(link, code_symbol(link, word), 2), [2, 0, 3, 1] * arrays
    clocks = [{"arrays": arrays} for _ in range(40)]
    for at, row in enumerate(rows):
        clocks[at + at // 4]["step"] = {"writes": 1, "row": row, "slot": 1, "column": 2}
        clocks[at + at // 4 + 2]["data"] = 10 + at // 4 * 4 + row
    clocks[20]["next_column.ready"] = 1
    seen = trace(buffer, clocks, "is_empty", "next_column.valid", "o.valid", "o.payload")
    last_step = 5 * arrays - 2
    assert [clock[0] for clock in seen].index(0) == last_step + 2 and seen[-1][0]
    assert [clock[1] for clock in seen].index(1) == last_step + 4
    sent = [(beat["data"], beat["last"]) for *_, valid, beat in seen if valid]
    assert sent == [(10 + at, at == len(rows) - 1) for at in range(len(rows))]
