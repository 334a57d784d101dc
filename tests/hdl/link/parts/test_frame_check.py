import pytest
from amaranth.hdl import Module, Signal

from blocks import trace
from gebr_hdl.link.parts.frame_check import half_mixed
from gebr_ref import PacketLink
from gebr_ref.link.frames import frame_check


@pytest.mark.parametrize(("mtu", "rounds"), [(None, 4), (1500, 12)])
def test_two_halves_make_the_frame_check(mtu, rounds):
    m, link = Module(), PacketLink(1, 1, mtu=mtu)
    m.value = Signal(32)
    m.finished = half_mixed(m, link, half_mixed(m, link, m.value, "half"), "whole")
    seen = trace(m, [{"value": 0x12345678}, *[{}] * (rounds // 2)], "finished")
    assert seen[-1] == frame_check(0x12345678, rounds)
