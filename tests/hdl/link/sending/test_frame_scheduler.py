import pytest

from blocks import column, flow
from gebr_hdl.link.format_1.sending import Format1Scheduler
from gebr_ref import PacketLink
from inputs.sending import FILLED, LINK, PACKET


@pytest.mark.parametrize(("closes", "timeout"), [(1, 1000), (0, 20)])
def test_the_scheduler_deals_packets_and_then_parity_in_turn(closes, timeout):
    packets = [PACKET | {"cfg_r": 1}, PACKET, {"ends": 1}, PACKET | {"closes": closes}]
    moved = flow(
        Format1Scheduler(LINK, FILLED, timeout),
        {"i": packets},
        ("o", "plan", "job"),
        pauses=0.2,
        watched=("sends", "drops"),
    )
    plans = [(plan["lane"], plan["place"], plan["k"]) for plan in moved["plan"]]
    assert plans == [(0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 0, 1), (0, 0, 2)]
    assert column(moved["job"], "column") == [0, 0, 1, 1, 2]
    assert (sum(moved["sends"]), sum(moved["drops"]), len(moved["o"])) == (3, 1, 3)


def scheduled(packets, link=LINK, timeout=1000, **options):
    return flow(
        Format1Scheduler(link, FILLED, timeout), {"i": packets}, ("o", "plan", "job"), **options
    )


@pytest.mark.parametrize(("k", "r", "code"), [(0, 0, (3, 2)), (1, 1, (1, 1)), (3, 3, (3, 2))])
@pytest.mark.parametrize("depth", [1, 2, 3])
def test_a_round_closes_with_its_last_packet_and_no_sooner(k, r, code, depth):
    link, size = PacketLink(3, 2, max_packet=40, interleave=depth), code[0] * depth
    packets = [PACKET | {"cfg_k": k, "cfg_r": r}] * (2 * size - 1)
    plans = scheduled(packets, link)["plan"]
    parity = code[1] * depth
    assert column(plans, "is_parity") == [0] * size + [1] * parity + [0] * (size - 1)
    assert column(plans, "first") == [0] * (size + parity) + [size] * (size - 1)
    assert column(plans, "round") == [0] * (size + parity) + [1] * (size - 1)
    last = plans[size + parity - 1]
    assert (last["k"], last["r_less_one"], last["place"]) == (code[0], code[1] - 1, code[1] - 1)


@pytest.mark.parametrize("timeout", [7, 8, 9])
def test_parity_follows_the_timeout_and_a_bad_packet_counts_as_dropped(timeout):
    moved = scheduled([PACKET | {"is_bad": 1}], timeout=timeout, watched=("sends", "drops"))
    assert moved["plan"][1]["clock"] - moved["o"][0]["clock"] in range(timeout + 1, timeout + 8)
    assert (sum(moved["sends"]), sum(moved["drops"])) == (0, 1)
