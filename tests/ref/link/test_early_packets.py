import random

import pytest

from gebr_ref import PacketLink, Receiver
from gebr_ref.link.channel import Channel
from link_support import framed, packets, through

LINK = PacketLink(6, 1, max_frame=128)


@pytest.mark.parametrize("seed", range(12))
def test_a_packet_leaves_once_and_as_soon_as_it_is_whole(seed):
    sent = packets(150, random.Random(seed).choice([30, 100, 500]), seed)
    channel, early, got = Channel(0.1, reorder=seed, seed=seed), Receiver(any_order=True), []
    frames = channel.carry(framed(LINK, sent)) + channel.drain()
    for at, frame in enumerate(frames):
        got += through(early, [frame] * 2)
        if at % 20 == 0:
            orderly = Receiver()
            assert sorted(got) == sorted(through(orderly, frames[: at + 1]) + orderly.flush())
    orderly = Receiver()
    assert early.flush() == [] and sorted(got) == sorted(through(orderly, frames) + orderly.flush())
    assert early.counters["lost"] == orderly.counters["lost"] and set(got) <= set(sent)
