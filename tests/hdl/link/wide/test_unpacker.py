import random

import pytest

from blocks import trace
from gebr_hdl.link.wide.unpacker import WideUnpacker
from gebr_ref.link.frames import NO_POINTER
from gebr_ref.link.packing import BodyReader, BodyWriter
from inputs.wide_receiving import WIDTHS, ends_of
from link_support import joined, words


def body_beats(body, pointer, width, **marks):
    lanes, beats = width // 64, []
    for at, beat in enumerate(words(body, width)):
        top = min(len(body) // 8 - at * lanes, lanes) - 1
        place = {"top": top, "at_pointer": pointer // lanes == at, "pointer": pointer % lanes}
        beats.append(beat | place | (marks if at == 0 else {}))
    return beats


@pytest.mark.parametrize("width", WIDTHS)
def test_the_unpacker_does_as_the_model_with_bodies_of_any_size_and_gaps(width):
    (link, word), rng = ends_of(width, max_packet=100), random.Random(width)
    counters, beats, due = {"lost": 0, "dropped": 0}, [], []
    writer, reader = BodyWriter(width // 8 + 8), BodyReader(range(1, 101), counters)
    reader.restart(is_from_start=True)
    lengths = [rng.choice([0, 1, 8, 100, 101, rng.randint(1, 100)]) for _ in range(40)]
    bodies = []
    for length in [*lengths, 40 * width // 8, 3]:
        bodies += writer.add(rng.randbytes(length))
        bodies += writer.close() if rng.random() < 0.2 or length == 3 else []
    marks = {"after_gap": 1, "restarts": 1, "is_from_start": 1}
    for number, (body, pointer) in enumerate(bodies):
        if number < 40 and number % 7 == 3:
            marks = {"after_gap": 1}
            continue
        if number % 5 == 2:
            # As if from another run: any other pointer, or this one with another packet's number.
            at = pointer * 8 + 4
            if pointer == NO_POINTER or number % 2:
                body, pointer = bytes(len(body)), rng.randrange(len(body) // 8)
            else:
                body = body[:at] + bytes([body[at] ^ 64]) + body[at + 1 :]
        beats, marks = beats + body_beats(body, pointer, width, **marks), {}
        due += reader.add(number, body, pointer)

    def offered(read):
        # As from the packet store, beats still come for six clocks once `ready` is low.
        on_the_way = [None] * 6
        for _ in range(len(beats) + 400):
            on_the_way.append(beats.pop(0) if beats and read("i.ready") else None)
            beat = on_the_way.pop(0)
            yield {"i.valid": bool(beat), "i.payload": beat or {}, "o.ready": rng.random() < 0.7}

    watched = ("o.valid", "o.ready", "o.payload", "lost", "drops")
    seen, got = trace(WideUnpacker(link, word), offered, *watched), [b""]
    for valid, ready, beat, *_ in seen:
        assert valid or not got[-1]
        if valid and ready:
            got[-1] += joined([beat], width)[: beat["keep"].bit_count()]
            got += [b""] * beat["last"]
    assert got[:-1] == due and all(counters.values())
    assert [sum(clock[at] for clock in seen) for at in (3, 4)] == list(counters.values())
