from blocks import trace
from gebr_hdl.link.parts.packet_gate import PacketGate


def test_the_gate_lets_a_packet_out_only_when_it_is_whole_and_then_with_no_gap():
    beats = [{"data": at, "last": at % 5 == 4} for at in range(10)]
    inputs = [one for beat in beats for one in ({}, {"i.valid": 1, "i.payload": beat})]
    seen = trace(
        PacketGate(128, 5), [one | {"o.ready": 1} for one in inputs + [{}] * 12], "o.valid"
    )
    starts = (9 + PacketGate.latency, 19 + PacketGate.latency)
    assert [at for at, valid in enumerate(seen) if valid] == [
        s + n for s in starts for n in range(5)
    ]
