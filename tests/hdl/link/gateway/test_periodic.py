import pytest

from blocks import column, flow, trace
from gebr_hdl.link.gateway.periodic import GatewayTimers, KeepaliveSource
from gebr_ref.link.envelope import keepalive
from inputs.gateway import LINK, WIDTHS, frames_of


@pytest.mark.parametrize(("is_settled", "asks"), [(0, range(0, 661, 10)), (1, [0, 320, 640])])
def test_arp_is_due_each_second_until_the_peer_is_heard_and_then_seldom(is_settled, asks):
    seen = trace(GatewayTimers(10), [{"is_settled": is_settled}] * 665, "asks")
    assert [at - bool(at) for at, is_due in enumerate(seen) if is_due] == list(asks)


@pytest.mark.parametrize("width", WIDTHS)
def test_a_keepalive_leaves_once_for_each_request(width):
    moved = flow(KeepaliveSource(LINK, width), {}, before=[{"sends": 1}, {"sends": 1}], pauses=0.3)
    assert frames_of(moved["o"], width) == [keepalive(LINK)] and set(
        column(moved["o"], "user")
    ) == {24}
