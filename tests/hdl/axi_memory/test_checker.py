import pytest

from blocks import trace
from gebr_hdl.axi.signals import DECERR, OKAY, SLVERR
from gebr_hdl.axi_memory.checker import NOTICE, LineChecker
from gebr_hdl.axi_memory.shape import OWN_READ
from gebr_hdl.memory.decoder import MemoryDecoder
from inputs.axi import BUS_OPTIONS, SHAPE

LINE = 0x1234_5678_9ABC
WATCHED = ("line", "is_for_user", "own_is_due", "response", "finding")


def beat(errors=0, **more):
    user, data = divmod(SHAPE.on_port(SHAPE.bus.encode(LINE) ^ errors), 1 << 128)
    return {"r.valid": 1, "r.payload": {"data": data, "user": user} | more}


def checked(inputs, **held):
    checker = LineChecker(SHAPE, MemoryDecoder(**BUS_OPTIONS))
    clocks = [{"has_asked": 1, "asked_line": 20}, {"has_asked": 1, "asked_line": 7}, {}, {}]
    clocks = [one | held for one in clocks + inputs + [{}] * 8]
    seen = trace(checker, clocks, *WATCHED)[4 + checker.latency - NOTICE :]
    return dict(zip(WATCHED, zip(*seen, strict=True), strict=True))


def errors_with(status):
    bus = SHAPE.bus
    places = [place for chip in (1, 2) for lane in bus.places[chip] for place in lane]
    sets = (places[at::step][:count] for step in (1, 5, 31) for at in range(32) for count in (2, 3))
    patterns = (sum(1 << place for place in one) for one in sets)
    return next(one for one in patterns if bus.decode(bus.encode(LINE) ^ one).status == status)


@pytest.mark.parametrize(
    ("status", "theirs", "bad_chips", "response", "flags"),
    [
        (8, OKAY, 0, OKAY, {"corrected"}),
        (10, OKAY, 0b111101, SLVERR, {"doubtful", "uncorrectable"}),
        (10, OKAY, 0b000010, OKAY, {"doubtful", "corrected"}),
        (1, OKAY, 0b111111, SLVERR, {"uncorrectable"}),
        (8, DECERR, 0, DECERR, {"controller_error"}),
    ],
)
def test_a_line_is_good_only_beyond_doubt_or_on_a_bad_chip(
    status, theirs, bad_chips, response, flags
):
    seen = checked([beat(errors_with(status), resp=theirs)], bad_chips=bad_chips)
    found = {name for name, value in seen["finding"][NOTICE + 1].items() if value}
    assert (seen["response"][NOTICE + 1], found - {"line", "chips", "is_user"}) == (response, flags)
    assert response != OKAY or seen["line"][NOTICE] == LINE


def test_each_line_gets_its_number_though_the_cores_own_comes_between():
    seen = checked([beat(), beat(id=OWN_READ, last=1), beat(last=1), beat(last=1)], own_line=99)
    assert [one["line"] for one in seen["finding"][NOTICE + 1 :][:4]] == [20, 99, 21, 7]
    assert seen["is_for_user"][NOTICE:][:5] == (1, 0, 1, 1, 0)
    assert seen["own_is_due"][:4] == (0, 1, 0, 0)
