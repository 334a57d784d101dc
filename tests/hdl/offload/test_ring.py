import pytest

from blocks import trace
from gebr_hdl.offload import ring
from inputs.offload import SHAPE


def transfers(submitted, **changed):
    """The beat, the further beats and the direction of each; and the jobs that have ended."""
    held = {"is_enabled": 1, "base": 1000, "mask": 1, "transfers.ready": 1, "is_written": 1}
    inputs = [
        held | {"is_done": 1, "submitted": count} | changed
        for count in submitted
        for _ in range(60)
    ]
    seen = trace(
        ring.DescriptorRing(SHAPE), inputs, "transfers.valid", "transfers.payload", "completed"
    )
    sent = [
        (one["base"] + one["offset"], one["more"], one["writes"]) for valid, one, _ in seen if valid
    ]
    return sent, seen[-1][-1]


def test_each_descriptor_is_read_and_gets_its_result_as_the_ring_and_the_counts_wrap(monkeypatch):
    monkeypatch.setattr(ring, "COUNT_BITS", 2)
    both = [(1000, 4, 0), (1000, 0, 1), (1008, 4, 0), (1008, 0, 1)]
    assert transfers([2, 3, 1]) == (both * 2 + both[:2], 1)


@pytest.mark.parametrize(("low", "count"), [("is_enabled", 0), ("is_done", 1), ("is_written", 2)])
def test_no_job_ends_before_its_result_is_in_memory(low, count):
    sent, completed = transfers([2], **{low: 0})
    assert (len(sent), completed) == (count, 0)
