"""Encode and decode files on a board."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Self

import numpy as np

from gebr_ref import Code
from gebr_ref.lanes import from_stripes, to_stripes
from gebr_ref.ring import Symbols

from .client import BoardClient
from .protocol import DEFAULT_BAUD
from .table import VIRTUAL
from .virtual import virtual_board


def connect(
    stack: ExitStack, port: str, code: Code, baud: int, arch: str = "stream"
) -> BoardClient:
    """A client for a board that holds ``code``. The port ``virtual`` starts one in simulation."""
    if port == VIRTUAL:
        # A busy machine can keep the simulation waiting for a while.
        client = BoardClient(stack.enter_context(virtual_board(code, arch=arch)).port, timeout=10)
    else:
        client = BoardClient(port, baud=baud)
    stack.enter_context(client).require(code)
    return client


class BoardEngine:
    """An engine for ``encode_file`` and ``decode_file``. Use it in a ``with`` block."""

    def __init__(self, port: str, *, baud: int = DEFAULT_BAUD) -> None:
        self._port, self._baud = port, baud
        self._stack = ExitStack()
        self._client: BoardClient | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def _through(
        self, code: Code, array: Symbols, ask: Callable[[BoardClient, bytes], bytes]
    ) -> Symbols:
        if self._client is None:
            self._client = connect(
                self._stack, self._port, replace(code, symbol_bits=1), self._baud
            )
        self._client.require(code)
        width = self._client.identity.code.symbol_bits
        stripes = np.packbits(to_stripes(array, width), axis=3, bitorder="little")
        replies = b"".join(ask(self._client, stripe.tobytes()) for stripe in stripes)
        bits = np.unpackbits(np.frombuffer(replies, np.uint8), bitorder="little")
        return from_stripes(
            bits.reshape(len(stripes), -1, code.stored_rows, width), array.shape[2:]
        )

    def encode(self, code: Code, data: Symbols) -> Symbols:
        return self._through(code, data, BoardClient.encode)

    def decode(self, code: Code, array: Symbols, erased: Sequence[int]) -> Symbols:
        lost, result = sorted(erased), array.copy()
        result[lost] = self._through(code, array, lambda client, raw: client.decode(raw, lost))
        return result
