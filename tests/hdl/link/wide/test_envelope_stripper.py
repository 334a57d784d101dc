from blocks import flow
from gebr_hdl.component import layout_of
from gebr_hdl.link.base import packet_fields
from gebr_hdl.link.parts.word_padder import WordPadder
from gebr_hdl.link.wide.envelope_stripper import WideEnvelopeStripper
from inputs.wide_receiving import beats_of, each_width, ends_of
from link_support import framed, joined


@each_width
def test_the_stripper_keeps_a_frames_length_and_marks_one_that_is_a_word_short(width):
    link, word = ends_of(width)
    layout = WordPadder(layout_of(packet_fields(width, "")), word, None).layout
    frames = [framed(link, [b"x" * length])[0] for length in range(8, width // 8 + 9, 8)]
    raws = [raw for f in frames for raw in (f, f + b"\xff" * 40, f[:-8], b"\0" + f[1:])]
    beats = [beat for raw in raws for beat in beats_of(raw, width)] + [{"ends": 1}]
    moved = flow(WideEnvelopeStripper(link, layout, word), {"i": beats}, watched=("refuses",))
    got, raw = [], b""
    for beat in moved["o"]:
        raw += joined([beat], width) * beat["has_data"]
        if beat["ends"]:
            got.append((raw.rstrip(b"\0"), beat["is_bad"]))
            raw = b""
    kept = [(f, 0, f, 0, f[:-8], 1) for f in (bytes(8) + frame[8:] for frame in frames)]
    assert got == [(one[at].rstrip(b"\0"), one[at + 1]) for one in kept for at in (0, 2, 4)]
    assert sum(moved["refuses"]) == len(frames) + 1
