"""Each stated limit is accepted, and one more is refused in the user's terms.

`bench/limits.py` generates the cores that take long.
"""

import pytest

from bench.limits import EDGES, largest
from gebr_hdl import generate, write_packages
from gebr_ref import ParameterError
from support import end, parallel, stream


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "limit", "step", "message"),
    [
        (lambda w: parallel("encoder", 4, 2, w=w), 1560, 1, "from 1 to 1560, not 1561"),
        (lambda w: parallel("repair", 1, 1, p=2, w=w), 32768, 1, "from 1 to 32768"),
        (lambda n: parallel("encoder", 1, 1, levels=n), 64, 1, "from 0 to 64"),
        (lambda r: stream("decoder", 1, r), 16, 1, "from 1 to 16"),
        (lambda p: stream("repair", 1, 1, p=p), 521, 2, "from 2 to 521"),
        (lambda w: stream("checker", 1, 1, width=w), 4096, 8, "from 8 to 4096"),
        (lambda w: stream("encoder", 515, 2, width=w), 4032, 8, "from 8 to 4032, not 4040"),
        (lambda b: stream("decoder", 1, 1, beats=b), 131072, 1, "from 8 to 1048576"),
        (lambda n: end("sender", 1, 1, max_packet=n), 16384, 1, "from 1 to 16384"),
        (lambda n: end("receiver", 1, 1, timeout=n), 1 << 31, 1, "from 1 to 2147483648"),
    ],
    ids=range(10),
)
def test_the_edge_generates_and_the_next_is_refused(make, limit, step, message, tmp_path):
    assert write_packages([generate(make(limit))], tmp_path)
    with pytest.raises(ParameterError, match=message):
        make(limit + step)


def test_a_network_that_would_take_minutes_is_refused():
    with pytest.raises(ParameterError, match=r"257 rows and 257 columns; use .* --arch stream"):
        parallel("encoder", 249, 8)


def test_the_largest_parallel_cores_are_those_in_the_manual():
    assert [largest(make).code.k for make in (EDGES[0], EDGES[2], EDGES[3])] == [215, 253, 45]
