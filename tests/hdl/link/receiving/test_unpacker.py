import pytest

from blocks import column, trace
from gebr_hdl.link.parts.words import word_format
from gebr_hdl.link.receiving.unpacker import Unpacker
from gebr_ref.link import packing
from inputs.packing import LINK, bodies_of, each_width
from link_support import joined, words

# The first packets of a run: the third ends a word early or late, has another number, or is long.
OTHER_RUNS = [(1, 0, 92), (1, 0, 108), (16, 100), (1, 0, 200), (1, 0, 30)]


@each_width
@pytest.mark.parametrize(
    ("lost", "first_of_other_run"),
    [*((lost, (1, 0, 100)) for lost in (None, 0, 1, 2, 3, 4, 5)), *((None, n) for n in OTHER_RUNS)],
    ids=str,
)
def test_the_unpacker_gives_what_the_model_does_with_a_frame_lost_or_two_runs_joined(
    width, lost, first_of_other_run
):
    runs = ((1, 0, 100), first_of_other_run)
    old, new = (bodies_of([bytes([n]) * n for n in (*run, 0, 8, 101, 9, 40, 7)]) for run in runs)
    counters, due, inputs = {"lost": 0, "dropped": 0}, [], []
    model = packing.BodyReader(range(1, 101), counters)
    model.restart(is_from_start=True)
    for number, (body, pointer) in enumerate(old[:1] + new[1:]):
        if number != lost:
            due += model.add(number, body, pointer)
            beats = [beat | {"is_from_start": 1} for beat in words(body, width)]
            beats[0] |= {"restarts": not inputs, "after_gap": number - 1 == lost}
            for beat in beats[pointer * 64 // width :][:1]:
                beat["at_pointer"] = 1
            inputs += [*({"i.valid": 1, "i.payload": beat} for beat in beats), {}, {}, {}]
    inputs = [one | {"o.ready": 1} for one in (*inputs, *[{}] * 30)]
    seen = trace(
        Unpacker(LINK, word_format(width)), inputs, "o.valid", "o.payload", "lost", "drops"
    )
    beats = [beat for valid, beat, *_ in seen if valid]
    assert b"".join(joined([b])[: b["keep"].bit_count()] for b in beats) == b"".join(due)
    assert sum(column(beats, "last")) == len(due)
    assert [sum(column(seen, 2)), sum(column(seen, 3))] == list(counters.values())
