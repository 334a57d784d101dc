from math import comb

import pytest

from gebr_ref import PacketLink, Receiver, Sender
from gebr_ref.link.channel import Channel
from gebr_ref.link.losses import overhead, residual_loss, suggestions


def test_independent_loss_is_the_binomial_tail():
    others = sum(comb(13, n) * 0.02**n * 0.98 ** (13 - n) for n in range(4, 14))
    assert residual_loss(PacketLink(10, 4), 0.02) == pytest.approx(0.02 * others)


@pytest.mark.parametrize(("loss", "burst", "depth"), [(0.2, None, 1), (0.1, 3, 1), (0.15, 3, 4)])
def test_the_formula_agrees_with_the_real_ends_on_a_simulated_channel(loss, burst, depth):
    link, total = PacketLink(8, 2, max_packet=1, interleave=depth), 48_000
    sender, channel, receiver = Sender(link), Channel(loss, burst=burst), Receiver(link)
    frames = (frame for _ in range(total) for frame in channel.carry(sender.send(b"x")))
    delivered = sum(len(receiver.receive(frame)) for frame in frames) + len(receiver.flush())
    assert channel.lost / channel.sent == pytest.approx(loss, rel=0.05)
    assert 1 - delivered / total == pytest.approx(residual_loss(link, loss, burst), rel=0.08)


def test_the_overhead_is_what_a_sender_sends():
    sender = Sender(PacketLink(10, 4))
    sent = sum(len(frame) for _ in range(10) for frame in sender.send(bytes(1500)))
    assert overhead(PacketLink(10, 4)) == sent / 15_000


@pytest.mark.parametrize("burst", [None, 4])
def test_a_suggestion_meets_the_residual_with_no_parity_to_spare(burst):
    found = suggestions(
        burst,
        lambda k, r, depth: PacketLink(k, r, interleave=depth),
        lambda link: residual_loss(link, 0.02, burst) <= 1e-6,
    )
    assert len(found) == 4
    for link in found:
        fewer = PacketLink(link.k, link.r - 1, interleave=16)
        assert residual_loss(link, 0.02, burst) <= 1e-6 < residual_loss(fewer, 0.02, burst)
