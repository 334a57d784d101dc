import json

import pytest
from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring

from bench import area, report
from gebr_boards.table import BOARDS
from gebr_hdl.area.census import Census
from gebr_hdl.area.estimate import Estimate, block_rams, estimate
from gebr_hdl.export.modules import RamSize
from support import design_of, stream


def test_the_census_counts_each_operator_once_and_in_bits():
    class Adder(wiring.Component):
        a: wiring.In(8)

        def elaborate(self, platform):
            m, total = Module(), Signal(8)
            doubled = self.a + self.a
            with m.If(self.a == 3):
                m.d.sync += total.eq(doubled ^ doubled)
            with m.Else():
                m.d.sync += total.eq(Mux(total[0], self.a, total))
            return m

    bits = Census(Adder()).bits
    wanted = {"sums": 8, "gates": 9, "multiplexers": 8, "choices": 8, "registers": 8}
    assert {name: bits[name] for name in wanted} == wanted


def test_its_rams_and_timing_are_those_of_the_verilog():
    core = stream("decoder", 3, 2, beats=8, compact=True, family="ecp5")
    found, design = estimate(core), design_of(core)
    assert (sorted(found.rams), found.timing) == (sorted(design.rams), design.timing)


@pytest.mark.parametrize(
    ("ram", "ecp5", "ice40"),
    [
        ((512, 36, True), 1, 5),
        ((512, 37, True), 2, 5),
        ((513, 36, True), 2, 9),
        ((16, 17, False), 0, 2),
    ],
)
def test_block_rams_follow_the_familys_shapes(ram, ecp5, ice40):
    assert [block_rams([RamSize(*ram)], family) for family in ("ecp5", "ice40")] == [ecp5, ice40]


def test_a_board_holds_what_leaves_a_margin_of_each_kind_of_cell():
    def holds(luts=1, ffs=1, brams=0):
        rams = (RamSize(512, 36, True),) * brams
        return BOARDS["tangnano9k"].holds([Estimate(luts, ffs, brams, rams, None)])

    assert holds(7500, 5600, 26) and not (holds(luts=7520) or holds(ffs=5640) or holds(brams=27))


def test_the_boards_have_no_more_cells_than_nextpnr_reported():
    for row in json.loads(report.RESULTS.read_text())["boards"]:
        totals, capacity = (
            [total for _, total in row["usage"].values()],
            BOARDS[row["board"]].capacity,
        )
        assert {capacity.luts, capacity.brams} <= set(totals) or row["board"] == "ulx3s-12f"


def test_plan_and_the_datasheet_give_the_same_estimate(gebr, tmp_path):
    line = "stripe -k 3 -r 2 --block-bytes 1k --data-width "
    narrow, wide = (json.loads(gebr(f"plan {line}{width} --json")[1]) for width in (8, 512))
    assert "icebreaker" in narrow["boards"] and "icebreaker" not in wide["boards"]
    assert gebr(f"generate {line}8 -o .")[0] == 0
    for end in ("encoder", "decoder"):
        assert narrow[end]["luts"] < wide[end]["luts"]
        cells = " | ".join(f"{narrow[end][name]:,}" for name in ("luts", "ffs", "brams", "latency"))
        assert f"| `gebr_{end}` | {cells} |" in (tmp_path / "gebr_stripe.md").read_text()


@pytest.mark.slow
def test_nine_of_ten_cores_that_it_was_not_fitted_to_are_within_15_percent():
    """If a change to the cores fails this, run python -m bench --only area."""
    rows = json.loads(report.RESULTS.read_text())["area"]
    assert [row["settings"] for row in rows] == [row["settings"] for row in area.TESTED]
    assert not [row for row in area.TESTED if row in area.FITTED]
    assert sum(area.is_close(area.with_estimate(row)) for row in rows) >= 0.9 * len(rows)
    live = area.with_estimate(area.measured(area.TESTED[1]))
    assert area.is_close(live) and not area.is_close(live | {"luts": live["luts"] * 1.5})
