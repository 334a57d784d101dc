import pytest

from blocks import trace
from gebr_hdl.link.gateway.peer_monitor import PeerMonitor
from gebr_ref.link.envelope import keepalive
from inputs.gateway import LINK, beats_of


@pytest.mark.parametrize("width", [8, 64])
def test_the_monitor_obeys_a_good_envelope_for_five_seconds(width):
    def after(raw, seconds=0, **marks):
        clocks = [
            {"i.valid": 1} | {f"i.payload.{n}": v for n, v in beat.items()}
            for beat in beats_of([raw], width, **marks)
        ]
        clocks += [{}] * 5 + [{"second": 1}] * seconds + [{}] * 3
        seen = trace(PeerMonitor(LINK, width), clocks, "is_heard", "parity", "refuses")
        return (*seen[-1][:2], sum(refuses for *_, refuses in seen))

    for asked, parity in ((0, 3), (1, 1), (2, 2), (3, 3), (4, 3), (17, 3)):
        assert after(keepalive(LINK, asked)[:8], is_keepalive=1) == (1, parity, 0)
    good = keepalive(LINK, 1)
    assert [after(good, seconds, is_frame=1) for seconds in (4, 5)] == [(1, 1, 0), (0, 3, 0)]
    assert after(good) == (0, 3, 0)
    assert after(good[:4] + b"\x13" + good[5:], is_keepalive=1) == (0, 3, 1)
