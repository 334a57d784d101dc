import pytest

from blocks import flow, trace
from gebr_hdl.common.symbol_format import SymbolFormat
from gebr_hdl.link.wide.framer import WideFramer
from gebr_hdl.link.wide.packing_planner import wide_body_layout
from gebr_hdl.link.wide.trailer_inserter import WideTrailerInserter
from gebr_ref.link.envelope import Envelope
from gebr_ref.link.frames import parsed
from inputs.wide_sending import WIDTHS, link_of, padded
from link_support import framed, joined, words


@pytest.mark.slow
@pytest.mark.parametrize("width", WIDTHS[:2])
def test_the_framer_and_the_trailer_inserter_make_the_models_frames(width):
    link, word, size = link_of(width), SymbolFormat(width, 1), width // 8
    for length in range(8, size + 9, 8):
        data, parity = framed(link, [b"x" * length])
        body = parsed(link, data).body
        beats = [
            {
                "data": beat["data"],
                "is_beat": 1,
                "ends": beat["last"],
                "words": len(body) % size // 8,
            }
            for beat in words(padded(body + bytes(8), width), width)
        ]
        inputs = {"plan": [{}, {"k": 1, "is_parity": 1}], "i": beats}
        inputs["parity"] = words(parsed(link, parity).block, width)
        framer = WideFramer(link, wide_body_layout(link, width), word)
        made = flow(framer, inputs, (), held={"may_push": 1}, watched=("beat", "pushes"), quiet=4)
        inserter = WideTrailerInserter(link, word)
        clocks = [
            {"beat": b, "pushes": p} for b, p in zip(made["beat"], made["pushes"], strict=True)
        ]
        held = {"session": 7, "o.ready": 1, "block.ready": 1}
        seen = trace(
            inserter, [one | held for one in [{}] * 3 + clocks + [{}] * 20], "o.valid", "o.payload"
        )
        got = b"".join(
            joined([beat], width)[: beat["keep"].bit_count()] for valid, beat in seen if valid
        )
        blank = Envelope.of(link, 0).packed()
        assert got == blank + data[8:] + blank + parity[8:]
