import random

from blocks import trace
from gebr_hdl.axi_memory.read_issuer import RUN_LINES, ReadIssuer
from gebr_hdl.axi_memory.shape import OWN_READ, USER_READ
from inputs.axi import SHAPE, request_of, some_bursts, stays_of


def test_each_stay_in_a_line_is_read_once_between_the_cores_own_reads():
    rng, bursts = random.Random(1), some_bursts(50)
    waiting, own, asked, counted = [*bursts], [0], {USER_READ: [], OWN_READ: []}, []

    def inputs(read):
        quiet = 0
        while quiet < 40:
            is_ready, has_own = rng.random() < 0.7, own[0] < 100
            values = {"o.ready": is_ready, "has_room": rng.random() < 0.8}
            values |= {"own.valid": has_own, "own.payload": own[0], "ar.valid": bool(waiting)}
            yield values | ({"ar.payload": request_of(waiting[0])} if waiting else {})
            quiet = 0 if read("o.valid") else quiet + 1

    def watch(read):
        if read("ar.valid") and read("ar.ready"):
            waiting.pop(0)
        own[0] += read("own.valid") and read("own.ready")
        counted.append(read("asked_lines"))
        if read("o.valid") and read("o.ready"):
            request = read("o.payload")
            first = request["addr"] >> SHAPE.controller.size
            assert first % RUN_LINES + request["len"] < RUN_LINES
            asked[request["id"]] += range(first, first + request["len"] + 1)

    trace(ReadIssuer(SHAPE), inputs, "has_asked", watch=watch)
    assert asked[USER_READ] == [line for burst in bursts for line, _ in stays_of(burst)]
    assert asked[OWN_READ] == list(range(100)) and sum(counted) == len(asked[USER_READ])


def test_nothing_is_asked_for_the_user_without_room():
    offer = {"ar.valid": 1, "o.ready": 1}
    seen = trace(ReadIssuer(SHAPE), [offer] * 5 + [offer | {"has_room": 1}, {}], "o.valid")
    assert seen == [0] * 6 + [1]
