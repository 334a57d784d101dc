import errno
import os
import random
import threading
import time
from contextlib import contextmanager

import pytest
import serial

from gebr_boards import BoardClient, BoardEngine, virtual_board
from gebr_boards.checkup import check_board
from gebr_boards.gateware.top import board_cores
from gebr_boards.protocol import END, Command, Result, frame, unframe
from gebr_boards.virtual import board_verilog, simulated_board
from gebr_ref import Code, GebrError, ParameterError, decode_file, encode_file
from support import broken, design_of

CODE = Code(4, 2)
pytestmark = [pytest.mark.xdist_group("virtual"), pytest.mark.slow]


@pytest.fixture(scope="module")
def board():
    with virtual_board(CODE) as running:
        yield running


def exchange(port, raw, replies):
    with serial.Serial(port, timeout=20) as line:
        line.write(raw)
        frames = (line.read_until(bytes([END]))[:-1] for _ in range(2 * replies))
        return [unframe(escaped) for escaped in frames if escaped]


def test_the_checkup_passes_and_the_led_says_so(board):
    with BoardClient(board.port, timeout=10) as client:
        assert len(list(check_board(client))) == 4
    assert board.leds() == (True, False)


def test_a_file_goes_through_the_board(board, tmp_path):
    code, source = Code(4, 2, symbol_bits=24), tmp_path / "file"
    source.write_bytes(bytes([0xC0, 0xDB] * 100) + random.Random(1).randbytes(3000))
    expected = encode_file(source, code, tmp_path / "numpy")
    with BoardEngine(board.port) as engine:
        shards = encode_file(source, code, tmp_path / "board", engine=engine)
        decode_file(shards[2:], tmp_path / "out", engine=engine, report=print)
    assert [path.read_bytes() for path in shards] == [path.read_bytes() for path in expected]
    assert (tmp_path / "out").read_bytes() == source.read_bytes()


@pytest.mark.parametrize(
    "debris",
    [
        random.Random(2).randbytes(3000),
        frame(b"\x07\x02" + bytes(96))[:50],
        b"\xc0\x01\xdb",
        frame(b"\x07\x02" + bytes(96)),
    ],
    ids=["noise", "half a frame", "half an escape", "an unread reply"],
)
def test_the_service_recovers(board, debris):
    with serial.Serial(board.port) as line:
        line.write(debris)
    with BoardClient(board.port, timeout=2) as client:
        assert client.encode(bytes(96)) == bytes(168) and client.counters().errors == 0


def test_the_service_refuses_bad_requests(board):
    good = frame(bytes([9, Command.IDENTIFY]))
    assert exchange(board.port, good[:2] + b"\x02" + good[3:], 1) == [bytes([0, Result.BAD_CRC])]
    for body in (b"\x09\x77", b"\x09\x02abc", b"\x09\x03\x3f" + bytes(168)):
        assert exchange(board.port, frame(body), 1) == [bytes([9, Result.BAD_REQUEST])]
    with (
        BoardClient(board.port, timeout=10) as client,
        pytest.raises(ParameterError, match="refused"),
    ):
        client.encode(b"short")


def test_the_wrong_bitstream_is_named(board, tmp_path):
    (tmp_path / "file").write_text("data")
    with (
        BoardEngine(board.port) as engine,
        pytest.raises(GebrError, match=r"wrong bitstream.* 4\+2 .* 3\+2"),
    ):
        encode_file(
            tmp_path / "file", Code(3, 2, symbol_bits=8), tmp_path / "shards", engine=engine
        )
    assert not list((tmp_path / "shards").iterdir())


@pytest.mark.parametrize(
    ("code", "arch"), [(CODE, "parallel"), (Code(10, 3, symbol_bits=8, layout="br"), "stream")]
)
def test_other_designs_pass(code, arch):
    with virtual_board(code, arch=arch) as running, BoardClient(running.port, timeout=10) as client:
        assert client.identity.arch == arch and "0 errors" in list(check_board(client))[-1]


ENCODER, DECODER = board_cores(CODE, "stream")
DATA_IN = ".s_axis_tdata(s_axis_tdata),\n      ."


@pytest.mark.parametrize(
    "designs",
    [
        # A true codeword, of the wrong data: the decoder agrees, and only the signature can tell.
        lambda: [broken(ENCODER, DATA_IN, DATA_IN.replace("(s", "(~s")), design_of(DECODER)],
        lambda: [design_of(ENCODER), broken(DECODER, DATA_IN, DATA_IN.replace("(s", "(8'hfe & s"))],
        lambda: [
            design_of(ENCODER),
            broken(DECODER, ".s_axis_tlast(s_axis_tlast)", ".s_axis_tlast(1'b0)"),
        ],
    ],
    ids=["matching faults", "wrong data", "hang"],
)
def test_the_self_test_catches_a_planted_fault(designs):
    with (
        simulated_board(board_verilog(designs())) as running,
        BoardClient(running.port, timeout=10) as client,
    ):
        while client.counters().cycles < 100_000:
            time.sleep(0.05)
        with pytest.raises(GebrError, match="self-test failed"):
            list(check_board(client))
        assert running.leds() == (False, True)


@contextmanager
def fake_port(answer):
    near, far = os.openpty()

    def serve():
        for _ in range(3):
            os.read(near, 1000)
            os.write(near, answer)

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    yield os.ttyname(far)
    thread.join(5)
    os.close(near), os.close(far)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (b"", "timed out"),
        (b"\xc0garbled\xc0", "bad CRC in replies"),
        (frame(b"\0\1"), "bad CRC in requests"),
    ],
)
def test_a_bad_line_gets_a_clear_message(answer, message):
    with fake_port(answer) as port, pytest.raises(GebrError, match=message):
        BoardClient(port, timeout=0.3)


def test_a_port_that_will_not_open_gets_a_clear_message(tmp_path, monkeypatch):
    with pytest.raises(GebrError, match="does not exist"):
        BoardClient(str(tmp_path / "ttyUSB9"))

    def refuse(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(os, "open", refuse)
    with pytest.raises(GebrError, match="no permission; join the group"):
        BoardClient(str(tmp_path / "ttyUSB9"))
