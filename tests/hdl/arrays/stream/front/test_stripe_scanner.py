import pytest
from amaranth.lib import data

from blocks import column, flow
from gebr_hdl.arrays.stream.front.stripe_framer import Framing
from gebr_hdl.arrays.stream.front.stripe_scanner import StripeScanner
from gebr_hdl.common.symbol_format import index_bits
from gebr_ref import Code

CODE = Code(3, 2)
UNRECOVERABLE, BAD = 1, 4
pausing = pytest.mark.parametrize("pauses", [0, 0.5])


def blocks(columns, user, length=2):
    return [
        {"data": j, "id": j, "user": user, "last": at == length}
        for j in columns
        for at in range(1, length + 1)
    ]


def masked(erased, code=CODE, length=2):
    survivors = [j for j in reversed(range(code.columns)) if j not in erased]
    return blocks(survivors, sum(1 << j for j in erased), length)


def flagged(columns, length=2):
    *beats, last = blocks(columns, 0, length)
    # The flag counts only with tlast.
    return [beat | {"user": not beat["last"]} for beat in beats] + [last | {"user": 1}]


def scanned(beats, framing=Framing.MASK, code=CODE, data_only=False, pauses=0, **more):
    user = code.columns if framing is Framing.MASK else 1
    layout = {"data": 8, "id": index_bits(code.columns), "user": user, "last": 1} | more
    dut = StripeScanner(code, data.StructLayout(layout), framing, data_only)
    return flow(
        dut,
        {"i": beats},
        ["o", "job"],
        pauses=pauses,
        quiet=40 + code.columns,
        watched=["is_listed"],
    )


def statuses(*arguments, **options):
    return column(scanned(*arguments, **options)["job"], "status")


@pausing
@pytest.mark.parametrize("length", [1, 12])
@pytest.mark.parametrize("framing", [Framing.MASK, Framing.FLAG])
def test_stripes_pass_with_an_end_and_a_job_each(framing, length, pauses):
    stripes = [masked(erased, length=length) for erased in [(0, 4), (), (2,), (0, 1, 2, 3)]]
    if framing is Framing.FLAG:
        stripes = [flagged(column(stripe[::length], "id"), length) for stripe in stripes]
    moved = scanned([beat for stripe in stripes for beat in stripe], framing, pauses=pauses)
    due = [
        mark
        for stripe in stripes
        for mark in [*((beat["data"], at < length) for at, beat in enumerate(stripe)), "end"]
    ]
    assert ["end" if b["ends"] else (b["data"], b["is_first"]) for b in moved["o"]] == due
    assert column(moved["job"], "solves") == [3, 0, 1, 0]
    assert column(moved["job"], "status") == [0, 0, 0, UNRECOVERABLE]
    assert (moved["job"][0]["columns"], moved["job"][2]["columns"][0]) == ([4, 0], 2)


@pytest.mark.parametrize("k", [6, 7, 62, 63])
def test_a_long_mask_is_read_in_the_stated_time(k):
    code = Code(k, 2)
    moved = scanned(masked((0, k + 1), code, length=1), code=code)
    assert (moved["job"][0]["columns"], moved["job"][0]["status"]) == ([k + 1, 0], 0)
    # CHECK, PASS and OPEN follow the scan.
    scan_clocks = StripeScanner.scan_clocks(code, Framing.MASK)
    assert moved["is_listed"].index(1) == scan_clocks + 1
    assert moved["o"][1]["clock"] == scan_clocks + 3


@pytest.mark.parametrize("k", [5, 6, 7])
def test_a_stripe_with_nothing_erased_has_a_block_for_every_column(k):
    code = Code(k, 2)
    moved = scanned(masked((), code, length=1), code=code)
    assert column(moved["o"], "ends") == [0] * code.columns + [1]


def test_only_columns_below_k_are_wanted_with_data_only():
    jobs = scanned(masked((2, 3)) + masked((3,)) + masked((1, 2)), data_only=True)["job"]
    assert column(jobs, "solves") == [0b10, 0, 0b11]


@pytest.mark.parametrize("stranger", [0, 2, 5, 7])
def test_a_column_that_is_erased_repeated_or_out_of_range_is_bad_until_the_mask_changes(stranger):
    beats = blocks([1, 2, stranger], 0b10001) + masked((0, 4)) + masked((1, 4))
    moved = scanned(beats)
    assert (column(moved["job"], "status"), moved["job"][0]["solves"]) == ([BAD, BAD, 0], 0)


@pytest.mark.parametrize("signal", ["id", "user"])
def test_a_signal_that_moves_within_a_block_is_bad(signal):
    beats = masked((0, 4))
    beats[-1][signal] ^= 2
    assert statuses(beats + masked((2, 3))) == [BAD, 0]


def test_a_mask_of_all_ones_ends_a_stripe_or_makes_one():
    marker = blocks([0], 0b11111, length=1)
    beats = masked((0,))[:2] + marker + masked((0,)) + marker + masked((0,))
    assert statuses(beats) == [BAD, 0, BAD | UNRECOVERABLE, 0]


@pytest.mark.parametrize("stranger", [1, 5])
def test_with_a_late_mask_the_stripe_after_a_bad_one_is_good(stranger):
    assert statuses(flagged([0, 1, 2, stranger]) + flagged([0, 1, 2]), Framing.FLAG) == [BAD, 0]


@pytest.mark.parametrize(("finding", "then"), [("wrong_length", 0), ("id_moved", BAD)])
def test_an_input_stages_findings_count_with_a_blocks_last_beat(finding, then):
    early, late = masked((0, 4)), masked((0, 4))
    early[0][finding] = late[1][finding] = 1
    assert statuses(early + late + masked((0, 4)), wrong_length=1, id_moved=1) == [0, BAD, then]
