import random

from blocks import trace
from gebr_hdl.link.gateway.status_reporter import StatusReporter
from gebr_ref.link.status import STATUS_BYTES
from inputs.gateway import frames_of


def test_the_reporter_sends_its_words_in_network_order_over_and_over():
    raw = random.Random(1).randbytes(STATUS_BYTES)
    words = [int.from_bytes(raw[at : at + 4]) for at in range(0, len(raw), 4)]
    clocks = [{"words": words}] * 2 + [{"words": words, "o.ready": 1}] * 300
    seen = trace(StatusReporter(), clocks, "o.valid", "o.payload")
    assert frames_of([beat for valid, beat in seen if valid], 8) == [raw, raw]
