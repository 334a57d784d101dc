import json
from dataclasses import replace

import pytest

from gebr_hdl import Core
from gebr_package.pairing import pairing_cautions
from gebr_ref import Code
from support import design_of, end, packed_end, parallel, stream

ENCODER, DECODER = parallel("encoder", 2, 2, p=5), parallel("decoder", 2, 2, p=5)
SENDER, RECEIVER = packed_end("sender", 2, 1), packed_end("receiver", 2, 1)


def cautions_beside(folder, core, *others):
    """Only the cores' settings matter, so one design's text serves for all."""
    for at, other in enumerate(others):
        facts = replace(design_of(ENCODER), core=other).describe()
        (folder / f"other{at}.json").write_text(json.dumps(facts))
    return " ".join(pairing_cautions(replace(design_of(ENCODER), core=core), folder))


@pytest.mark.parametrize(
    ("core", "other", "said"),
    [
        (DECODER, ENCODER, ""),
        (DECODER, parallel("decoder", 3, 1), ""),
        (DECODER, SENDER, ""),
        (DECODER, parallel("encoder", 3, 2), "-k 3 meets 2"),
        (ENCODER, parallel("checker", 2, 2, layout="br"), "--layout full meets br"),
        (ENCODER, parallel("repair", 4, 1), ""),
        (ENCODER, parallel("decoder", 2, 2, w=2), "--symbol-bits 1 meets 2"),
        (parallel("decoder", 10, 4), parallel("encoder", 10, 4, detect_dead_bus=True), "dead-bus"),
        (stream("encoder", 2, 2, beats=2), stream("decoder", 2, 2, width=16), ""),
        (stream("encoder", 2, 1, p=5), stream("decoder", 3, 2, run_time_code=True), ""),
        (stream("encoder", 4, 1, p=5), stream("decoder", 3, 2, run_time_code=True), "-k 4"),
        (Core("memory-decoder"), Core("memory-encoder", levels=2), ""),
        (Core("memory-decoder"), Core("memory-encoder", burst=4), "--burst 4 meets 8"),
        (SENDER, packed_end("receiver", 2, 1, width=8, max_frame=500, deadline=1), ""),
        (SENDER, end("receiver", 2, 1), "format 2 meets format 1"),
        (RECEIVER, packed_end("sender", 2, 1, max_frame=500), "--mtu"),
        (RECEIVER, packed_end("sender", 2, 1, deadline=1), "--deadline 1s is more than 2ms"),
        (RECEIVER, packed_end("sender", 2, 1, interleave=2), "--interleave 2 meets 1"),
        (Core("gateway", Code(10, 4)), Core("gateway", Code(10, 3), max_packet=99), "-r 4"),
    ],
)
def test_an_end_is_warned_of_only_if_it_cannot_work_with_the_other(tmp_path, core, other, said):
    text = cautions_beside(tmp_path, core, other)
    assert said in text and bool(text) == bool(said)


def test_one_end_that_suits_is_enough_and_a_damaged_file_says_nothing(tmp_path):
    (tmp_path / "cut.json").write_text('{"generator": "gebr 0", "parameters": ')
    assert not cautions_beside(tmp_path, DECODER, parallel("encoder", 3, 2), ENCODER)


def test_generate_says_so(gebr):
    assert "warning" not in gebr("generate encoder -k 2 -r 1 -o build")[1]
    status, text = gebr("generate decoder -k 2 -r 1 --layout br -o build")
    assert status == 0 and "cannot work with the parallel encoder gebr_encoder" in text
