from blocks import flow
from gebr_hdl.link.gateway.responder import Responder
from gebr_ref.link.ethernet import Host, arp_frame, ping_frame
from inputs.gateway import ADDRESSES, PEER, US, beats_of, frames_of


def test_the_responder_answers_and_learns_only_from_the_next_hop():
    other = Host(0x020000000009, 0x0A000001)
    requests = [arp_frame(PEER, US, 2), arp_frame(other, US, 1)[:42], arp_frame(other, US, 2)[:42]]
    requests += [
        ping_frame(other, US, 8, b"r" * size, time_to_live=3)[: 38 + size] for size in (4, 22, 23)
    ]
    options = {"before": [{"asks": 1}], "held": {"addresses": ADDRESSES}, "pauses": 0.2}
    moved = flow(Responder(), {"i": beats_of(requests, 8)}, watched=["next_hop_mac"], **options)
    answers = [arp_frame(US, PEER, 1), arp_frame(US, other, 2)]
    answers += [ping_frame(US, other, 0, b"r" * size) for size in (4, 22, 23)]
    assert frames_of(moved["o"], 8) == answers and set(moved["next_hop_mac"]) == {0, PEER.mac}


def test_the_next_hops_new_address_is_learnt_from_a_request_for_another_host():
    moved_peer = PEER._replace(mac=PEER.mac + 5)
    requests = [arp_frame(PEER, US, 2), arp_frame(moved_peer, moved_peer, 1)]
    options = {"held": {"addresses": ADDRESSES}, "watched": ["next_hop_mac"]}
    moved = flow(Responder(), {"i": beats_of(requests, 8)}, **options)
    assert not moved["o"] and moved["next_hop_mac"][-1] == moved_peer.mac
