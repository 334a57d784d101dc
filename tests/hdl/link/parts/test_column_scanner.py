import pytest

from blocks import column, flow
from gebr_hdl.link.parts.column_scanner import ColumnScanner
from gebr_hdl.link.parts.words import word_format
from gebr_ref import PacketLink


@pytest.mark.parametrize("fills", [False, True])
def test_a_scanner_visits_the_arrays_of_a_block_or_of_its_group(fills):
    scanner = ColumnScanner(PacketLink(1, 2, max_packet=40), word_format(64), 2, fills=fills)
    jobs = [{"group": 1, "column": j, "opens": not j, "has_block": 1} for j in (0, 2)]
    words = [{"data": word, "last": word > 3} for word in (1, 2, 4, 8)]
    moved = flow(
        scanner,
        {"job": jobs, "i": words},
        (),
        held={"may_step": 1},
        watched=("steps", "step", "data"),
    )
    clocks = [at for at, steps in enumerate(moved["steps"]) if steps]
    steps, zeros = [moved["step"][at] for at in clocks], [0, 0, 0] * fills
    assert [moved["data"][at + scanner.data_delay] for at in clocks] == [
        1,
        2,
        3,
        4,
        0,
        4,
        8,
        0,
        8,
        *zeros,
    ]
    assert column(steps, "is_first") == [1] * 6 + [0, 0, 0, *zeros]
    assert [step["base"] + step["rows"][1] for step in steps][:9] == [
        9,
        10,
        11,
        12,
        13,
        14,
        11,
        9,
        10,
    ]
