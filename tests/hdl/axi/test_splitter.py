import pytest

from blocks import flow, trace
from gebr_hdl.axi.signals import AxiBus
from gebr_hdl.axi.splitter import BurstSplitter, transfer_layout


def splitter(data_bits):
    bus = AxiBus(is_manager=True, address_bits=64, data_bits=data_bits, id_bits=1)
    return BurstSplitter(bus, transfer_layout(bus, 20, 300))


@pytest.mark.parametrize(("data_bits", "longest"), [(32, 64), (512, 64), (1024, 32)])
def test_bursts_cover_the_transfer_and_end_only_at_a_boundary(data_bits, longest):
    size, base = data_bits // 8, (1 << 40) - 100
    runs = [(offset, beats) for offset in (35, 36, 37) for beats in (1, 2, 32, 64, 65, 300)]
    transfers = [{"base": base, "offset": offset, "more": beats - 1} for offset, beats in runs]
    bursts = flow(splitter(data_bits), {"i": transfers}, ("ar",), pauses=0.3)["ar"]
    wanted = []
    for offset, beats in runs:
        run = range(base + offset, base + offset + beats)
        starts = [at for at in run if at == run.start or at % longest == 0]
        wanted += [
            (a * size, b - a - 1) for a, b in zip(starts, [*starts[1:], run.stop], strict=True)
        ]
    assert [(one["addr"], one["len"]) for one in bursts] == wanted


@pytest.mark.parametrize(("flowing", "stalled"), [("aw", "lengths"), ("lengths", "aw")])
def test_a_writes_address_and_length_leave_apart_but_the_next_waits_for_both(flowing, stalled):
    offer = {"i.valid": 1, "i.payload": {"more": 64, "writes": 1}}
    inputs = [offer, *[{f"{flowing}.ready": 1}] * 20, *[{"aw.ready": 1, "lengths.ready": 1}] * 20]
    seen = trace(
        splitter(128), inputs, f"{flowing}.valid", "lengths.payload", "ar.valid", "i.ready"
    )
    offers = [(clock < 21, length) for clock, (valid, length, *_) in enumerate(seen) if valid]
    assert offers == [(True, 63), (False, 0)]
    assert not any(reads for _, _, reads, _ in seen) and seen[-1][-1]
