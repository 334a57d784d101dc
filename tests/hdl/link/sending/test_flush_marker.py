from blocks import trace
from gebr_hdl.component import layout_of
from gebr_hdl.link.base import packet_fields
from gebr_hdl.link.sending.flush_marker import FlushMarker


def test_a_flush_closes_its_packet_or_comes_as_a_marker_once():
    def beat(last):
        return {"i.valid": 1, "i.payload": {"last": last}}

    flush, seen = {"flush": 1}, ("o.valid", "o.payload")
    inputs = [flush, beat(0), flush, beat(1), flush, beat(1), {}, flush, flush, flush, {}]
    outputs = trace(
        FlushMarker(layout_of(packet_fields(8, ""))), [i | {"o.ready": 1} for i in inputs], *seen
    )
    ends = [
        (beat["closes"], beat["is_marker"]) for valid, beat in outputs if valid and beat["last"]
    ]
    assert ends == [(1, 0), (0, 0), (1, 1)]
