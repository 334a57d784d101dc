from blocks import trace
from gebr_hdl.common.event_counter import EventCounter


def test_an_event_counter_sums():
    assert trace(EventCounter(3), [{"amount": n} for n in (1, 0, 7, 0, 0)], "value") == [
        0,
        0,
        1,
        1,
        8,
    ]
