import random

import pytest

from gebr_ref import Code, decode_file, encode_file
from gebr_sim import SimEngine

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("options", "layout", "raw"),
    [
        ({}, "full", False),
        ({"arch": "stream", "data_width": 32}, "full", True),
        ({"arch": "stream", "data_width": 24}, "br", False),
        (
            {"arch": "stream", "compact": True, "late_mask": True, "run_time_code": True},
            "full",
            False,
        ),
    ],
)
def test_verilog_and_numpy_read_each_others_shards(options, layout, raw, tmp_path):
    code, source = Code(4, 2, symbol_bits=64, layout=layout), tmp_path / "file"
    source.write_bytes(random.Random(1).randbytes(1001))
    expected = encode_file(source, code, tmp_path / "numpy", raw=raw)
    with SimEngine(simulator="icarus", **options) as engine:
        shards = encode_file(source, code, tmp_path / "sim", raw=raw, engine=engine)
        assert [path.read_bytes() for path in shards] == [path.read_bytes() for path in expected]
        extra = {"raw": code, "length": 1001} if raw else {}
        decode_file(expected[1:5], tmp_path / "out", engine=engine, report=print, **extra)
    assert (tmp_path / "out").read_bytes() == source.read_bytes()
