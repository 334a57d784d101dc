import pytest

from blocks import trace
from gebr_hdl.axi_memory import error_log
from gebr_hdl.axi_memory.error_log import ErrorLog
from inputs.axi import SHAPE

WATCHED = ("chip", "count", "bad_chips", "turns_bad", "uncorrectable_count", "first", "last")


def corrected(chip, **more):
    return {"finding": {"corrected": 1, "chips": 1 << chip} | more}


def log_of(inputs, threshold=0):
    clocks = [one | {"threshold": threshold} for one in [{}] * 14 + inputs + [{}] * 24]
    seen = [
        dict(zip(WATCHED, one, strict=True)) for one in trace(ErrorLog(SHAPE), clocks, *WATCHED)
    ]
    counts = {one["chip"]: one["count"] for one in seen}
    totals = {"turns_bad": sum(one["turns_bad"] for one in seen)}
    return seen[-1] | totals | {"counts": [counts[chip] for chip in range(SHAPE.bus.chips)]}


def test_each_chips_errors_are_counted_though_they_come_in_every_clock():
    inputs = [corrected(2)] * 30 + [corrected(5), corrected(0), corrected(1, doubtful=1)] * 7
    assert log_of(inputs)["counts"] == [7, 0, 30, 0, 0, 7]


@pytest.mark.parametrize(("threshold", "bad"), [(0, 0), (4, 0b101000), (5, 0b1000), (6, 0)])
def test_a_chip_is_bad_from_the_threshold_on(threshold, bad):
    log = log_of([corrected(3)] * 5 + [corrected(5)] * 4, threshold)
    assert (log["bad_chips"], log["turns_bad"]) == (bad, bad.bit_count())


@pytest.mark.parametrize(("errors", "count"), [(30, 30), (31, 31), (32, 31), (80, 31)])
def test_the_counts_stop_at_their_highest(errors, count, monkeypatch):
    monkeypatch.setattr(error_log, "COUNT_BITS", 5)
    log = log_of([corrected(0)] * errors + [{"finding": {"uncorrectable": 1}}] * errors)
    assert (log["counts"][0], log["uncorrectable_count"]) == (count, count)


def test_the_first_and_last_errors_are_kept_until_all_is_cleared():
    inputs = [corrected(4, line=9, is_user=1), corrected(1, line=3)]
    inputs += [{"finding": {"line": 7, "uncorrectable": 1}}, {"finding": {"line": 8}}]
    log, usual = log_of(inputs, 1), {"valid": 1, "doubtful": 0}
    assert log["first"] == usual | {"line": 9, "chip": 4, "uncorrectable": 0, "by_user": 1}
    assert log["last"] == usual | {"line": 7, "chip": 0, "uncorrectable": 1, "by_user": 0}
    cleared, fresh = log_of([*inputs, {"clears": 1}], 1), log_of([], 1)
    assert cleared | {"chip": 0, "turns_bad": 0} == fresh | {"chip": 0}
