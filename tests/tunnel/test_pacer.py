import socket

import pytest

from gebr_ref import ParameterError
from gebr_ref.link.rates import parse_rate, rate_text
from gebr_tunnel.pacer import Pacer
from tunnel_support import LINK


@pytest.mark.parametrize(("family", "overhead"), [(socket.AF_INET, 66), (socket.AF_INET6, 86)])
def test_frames_leave_at_the_rate_with_their_headers_and_peers_take_turns(family, overhead):
    pacer, left = Pacer(8e6, LINK), {"a": 0, "b": 0}
    pacer.set_family(family)
    pacer.add("a", [bytes(500 - overhead)] * 1000)
    pacer.add("b", [bytes(500 - overhead)] * 100)
    for tick in range(1, 301):
        leaving = pacer.release(tick / 1000)
        left = {name: count + len(leaving.get(name, ())) for name, count in left.items()}
        assert 2 * tick <= sum(left.values()) <= 2 * tick + 6
        assert tick != 100 or left["b"] == 100
    assert pacer.backlog("a") == pytest.approx((1000 - left["a"]) * 5e-4) and not pacer.backlog("b")


@pytest.mark.parametrize(("waiting", "admitted"), [(0, 72), (99, 1), (101, 0)])
def test_packets_are_dropped_whole_when_a_tenth_of_a_second_waits(waiting, admitted):
    pacer = Pacer(8e6, LINK)
    pacer.add(0, [bytes(934)] * waiting)
    assert len(pacer.admitted(0, [bytes(1000)] * 200)) == admitted


@pytest.mark.parametrize(
    "text", ["20Mb/s", "20 Mbit/s", "20mbps", "20M", "0.02Gb/s", " 20000kbit "]
)
def test_a_rate_is_read_as_people_write_it(text):
    assert parse_rate(text) == 20e6 and rate_text(20e6) == "20Mb/s"


@pytest.mark.parametrize("text", ["20", "20MB/s", "-1Mb/s", "99kb/s", "10.1Gb/s", "nanM", ""])
def test_any_other_is_refused(text):
    with pytest.raises(ParameterError, match="b/s"):
        parse_rate(text)
