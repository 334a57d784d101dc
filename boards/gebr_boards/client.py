"""The host's side of the UART service."""

import errno
import os
import random
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

from gebr_ref import Code, GebrError, ParameterError, UnrecoverableError
from gebr_ref.errors import check_range
from gebr_ref.model import checked_indices
from gebr_sim.traffic.cases import mask_of
from gebr_tools.running import require_package

from .protocol import (
    COUNTER_BYTES,
    DEFAULT_BAUD,
    END,
    Command,
    Identity,
    Result,
    frame,
    mask_bytes,
    unframe,
)

_ATTEMPTS = 3
_OPEN_ADVICE = {
    errno.EACCES: "you have no permission; join the group that owns it, often dialout",
    errno.ENOENT: "it does not exist; plug the board in; pyserial-ports lists the ports",
    errno.EBUSY: "another program has it open",
    errno.EAGAIN: "another program has it open",
}


@dataclass(frozen=True)
class Counters:
    """The self-test's, since power-up."""

    stripes: int
    errors: int
    cycles: int
    signature_ok: int


class BoardClient:
    """A board on a serial port. Use it in a ``with`` block. ``identity`` says what it holds.

    ``timeout`` is how many seconds of silence end an attempt. Each request is tried three times.
    """

    def __init__(self, port: str, *, baud: int = DEFAULT_BAUD, timeout: float = 1) -> None:
        require_package("serial", "fpga")
        import serial

        check_range("the baud rate", baud, 1, 100_000_000)
        self._port, self._baud, self._timeout = port, baud, timeout
        self._sequence = random.randrange(255)
        try:
            self._serial = serial.Serial(
                port, baud, timeout=0.05, exclusive=os.name == "posix" or None
            )
        except (OSError, ValueError) as error:
            advice = _OPEN_ADVICE.get(
                getattr(error, "errno", 0) or 0, f"is it a serial port? ({error})"
            )
            raise GebrError(f"cannot open {port}: {advice}") from None
        try:
            self.identity = Identity.unpack(self._ask(Command.IDENTIFY, b"", 64))
        except BaseException:
            self._serial.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._serial.close()

    def require(self, code: Code) -> None:
        """Refuse a board that holds another code. The symbol size is free to differ."""
        held = self.identity.code
        if replace(code, symbol_bits=held.symbol_bits) != held:
            raise GebrError(
                f"wrong bitstream: the board on {self._port} holds {held}, and this needs {code}; "
                "run gebr board build and gebr board program"
            )

    def counters(self) -> Counters:
        raw, values = self._ask(Command.COUNTERS, b"", sum(COUNTER_BYTES.values())), {}
        for name, size in COUNTER_BYTES.items():
            values[name], raw = int.from_bytes(raw[:size], "little"), raw[size:]
        return Counters(**values)

    def encode(self, data: bytes) -> bytes:
        """One stripe's data in, its k + r blocks out."""
        code = self.identity.code
        return self._sized(self._ask(Command.ENCODE, data, code.array_bits // 8), code.columns)

    def decode(self, array: bytes, erased: list[int]) -> bytes:
        """All k + r blocks in, with anything in the erased ones; those out, in column order."""
        code = self.identity.code
        erased = checked_indices(erased, "column", code.columns)
        if len(erased) == code.columns:
            raise UnrecoverableError("every column is erased")
        mask = mask_of(erased).to_bytes(mask_bytes(code), "little")
        reply = self._ask(Command.DECODE, mask + array, code.array_bits // 8)
        if reply[:1] != b"\0":
            raise UnrecoverableError(f"the board could not decode: status {reply[:1].hex()}")
        return self._sized(reply[1:], len(erased))

    def _sized(self, reply: bytes, blocks: int) -> bytes:
        if len(reply) != (size := blocks * self.identity.code.block_bits // 8):
            raise GebrError(f"the board sent {len(reply)} bytes where {size} were due")
        return reply

    def _ask(self, command: Command, payload: bytes, longest_reply: int) -> bytes:
        trouble = set()
        for _ in range(_ATTEMPTS):
            # Number 0 is for the board's complaints, as it cannot trust the number in a bad frame.
            self._sequence = self._sequence % 255 + 1
            request = frame(bytes([self._sequence, command]) + payload)
            try:
                self._serial.write_timeout = self._timeout + self._seconds(len(request))
                self._serial.write(request)
                for reply in self._replies(len(request), longest_reply):
                    if reply is None or reply[1] == Result.BAD_CRC:
                        trouble.add("replies" if reply is None else "requests")
                    elif reply[0] == self._sequence and reply[1] == Result.DONE:
                        return reply[2:]
                    elif reply[0] == self._sequence and reply[1:] == bytes([Result.BAD_REQUEST]):
                        raise ParameterError(
                            f"the board refused a {command.name} of {len(payload)} bytes"
                        )
            except OSError as error:
                raise GebrError(f"lost the board on {self._port}: {error}") from None
        if trouble:
            raise GebrError(
                f"bad CRC in {' and '.join(sorted(trouble))} on {self._port}, {_ATTEMPTS} times "
                f"over; check the cable, and that the bitstream was built for {self._baud} baud"
            )
        raise GebrError(
            f"timed out: no answer on {self._port}; check that this is the board's UART, and that "
            f"it holds a gebr bitstream for {self._baud} baud"
        )

    def _seconds(self, size: int) -> float:
        return 10 * size / self._baud

    def _replies(self, sent: int, longest_reply: int) -> Iterator[bytes | None]:
        """Frames as they arrive, until the line falls silent or has said far too much."""
        deadline = time.monotonic() + self._timeout + self._seconds(sent)
        pending, allowance = b"", 8 * longest_reply + 1024
        while time.monotonic() < deadline and allowance > 0:
            if arrived := self._serial.read(self._serial.in_waiting or 1):
                deadline = max(deadline, time.monotonic() + self._timeout)
                allowance -= len(arrived)
                *frames, pending = (pending + arrived).split(bytes([END]))
                yield from map(unframe, filter(None, frames))
        if pending:
            yield None
