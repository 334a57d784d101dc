from blocks import column, flow, latency
from gebr_hdl.component import layout_of
from gebr_hdl.link.base import packet_fields
from gebr_hdl.link.parts.word_padder import WordPadder
from gebr_hdl.link.receiving.frame_validator import FrameValidator
from gebr_ref import PacketLink, Sender
from gebr_ref.link.frames import Header
from gebr_sim.traffic.core_receiver import forged
from inputs import bounds
from inputs.bounds import each_link
from inputs.receiving import FRAMES, LINK, SYMBOL
from link_support import planned, tokens, words


def test_the_validator_describes_good_frames_and_refuses_others():
    layout = WordPadder(layout_of(packet_fields(64, "") | {"user": (1, "")}), SYMBOL, 80).layout
    foreign = Sender(PacketLink(3, 2, p=7)).send(b"x")[0]
    beats = [beat for frame in (FRAMES[1], FRAMES[4], foreign) for beat in tokens(frame)]
    beats += [beat | {"user": 1} for beat in tokens(FRAMES[0])]
    validator = FrameValidator(*planned(LINK), layout, SYMBOL)
    moved = flow(validator, {"i": beats}, ("frame",))
    frames = moved["frame"]
    assert column(frames, "is_refused") == [0, 0, 1, 1] and column(frames, "end") == [6, 15, 17, 19]
    facts = ("first", "session", "column", "last_word", "is_last_parity")
    assert [[frame[n] for n in facts] for frame in frames[:2]] == [
        [100, 9, 1, 5, 0],
        [100, 9, 4, 7, 1],
    ]
    assert latency(moved, sink="frame", after=6) == validator.latency


@each_link
def test_the_validator_takes_each_field_up_to_its_bound_and_no_further(link):
    k, r, longest = link.k, link.r, 8 * link.block_words
    cases = [
        ({"place": k - 1}, 8, False),
        ({"place": k}, 8, True),
        ({"lane": link.interleave - 1}, 8, False),
        ({"lane": link.interleave}, 8, True),
        ({"r": 2}, 8, True),
        ({"k": k, "r": r, "place": r - 1}, 8, False),
        ({"k": k, "r": r, "place": r}, 8, True),
        ({"k": k, "r": r, "place": 16}, 8, True),
        ({"k": k + 1}, 8, True),
        ({"k": 1, "r": r + 1}, 8, True),
        ({}, longest - 8, False),
        ({}, longest - 7, True),
        ({"k": 1}, longest, False),
        ({"k": 1}, longest + 1, True),
    ]
    frames = [forged(link, Header(0, 0, 0, 0)._replace(**f), bytes(size)) for f, size, _ in cases]
    other_depth = PacketLink(k, r, interleave=link.interleave + 1)
    frames.append(forged(other_depth, Header(0, 0, 0, 0), b"x"))
    fields = packet_fields(64, "") | {"user": (1, "")}
    validator = FrameValidator(
        *planned(link), WordPadder(layout_of(fields), bounds.SYMBOL, 800).layout, bounds.SYMBOL
    )
    for at in range(0, len(frames), 3):
        beats = [
            {"data": word["data"], "has_data": 1, "ends": word["last"]}
            for frame in frames[at : at + 3]
            for word in words(frame)
        ]
        found = flow(validator, {"i": beats}, ("frame",))["frame"]
        assert column(found, "is_refused") == [*(case[2] for case in cases), True][at : at + 3]
