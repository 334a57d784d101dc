from blocks import column, flow
from gebr_hdl.link.parts.words import word_format
from gebr_hdl.link.sending.packet_buffer import PacketBuffer
from inputs.packing import LINK, each_width, padded_layout
from link_support import joined, tokens


@each_width
def test_the_packet_buffer_passes_good_packets_and_flushes_and_drops_the_rest(width):
    def packet(length, **marks):
        beats = tokens(bytes([length]) * (-(-length // 8) * 8), width)
        return [*beats[:-1], beats[-1] | {"last_byte": (length - 1) % 8} | marks]

    beats = [*packet(100), *packet(9, user=1), *packet(1), *packet(8, is_bad=1), {"ends": 1}]
    beats.append({"ends": 1, "closes": 1, "is_marker": 1})
    layout = padded_layout(width, cfg_k=(2, ""), cfg_r=(2, ""))
    buffer = PacketBuffer(LINK, layout, word_format(width))
    moved = flow(buffer, {"i": beats}, ("packet", "o"), pauses=0.3, watched=("sends", "drops"))
    assert column(moved["packet"], "length")[:2] == [100, 1]
    assert [(p["is_packet"], p["closes"]) for p in moved["packet"]] == [(1, 0), (1, 0), (0, 1)]
    assert joined(moved["o"], width) == bytes([100]) * 104 + bytes([1]) * 8
    assert (sum(moved["sends"]), sum(moved["drops"])) == (2, 3)
