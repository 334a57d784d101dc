"""What `gebr board test` does."""

import time
from collections.abc import Iterator

import numpy as np

from gebr_ref import GebrError, UnrecoverableError, encode

from .client import BoardClient, Counters
from .gateware.selftest import ROUND

_STRIPES = 16
_POLLS = 200


def _self_test(client: BoardClient, since: int) -> Counters:
    """The counters, once another whole round has run."""
    for _ in range(_POLLS):
        counters = client.counters()
        if counters.errors:
            raise GebrError(
                f"the self-test failed: {counters.errors} errors in {counters.stripes} stripes"
            )
        if counters.signature_ok and counters.stripes >= since + ROUND:
            return counters
        time.sleep(0.05)
    raise GebrError(f"the self-test is stuck at {counters.stripes} stripes")


def check_board(client: BoardClient, seed: int = 1) -> Iterator[str]:
    """Yields a line for each check that passes, and raises ``GebrError`` at one that does not."""
    identity, code = client.identity, client.identity.code
    yield f"identity: {identity.arch} cores of gebr {identity.version}, for {code}"
    _self_test(client, 0)
    rng = np.random.default_rng(seed)
    for stripe in range(_STRIPES):
        data = rng.integers(
            256, size=(code.k, code.data_rows, code.symbol_bits // 8), dtype=np.uint8
        )
        array = encode(code, data)
        if client.encode(data.tobytes()) != array.tobytes():
            raise GebrError(f"the board's encoding of stripe {stripe} differs from the model's")
        erased = sorted(rng.permutation(code.columns)[: code.r - stripe % (code.r + 1)].tolist())
        damaged = array.copy()
        damaged[erased] = 0xA5
        if client.decode(damaged.tobytes(), erased) != array[erased].tobytes():
            raise GebrError(f"the board rebuilt columns {erased} of stripe {stripe} wrongly")
    yield f"encode and decode: {_STRIPES} stripes agree with the model"
    if code.k > 1:
        try:
            client.decode(array.tobytes(), list(range(code.r + 1)))
        except UnrecoverableError:
            yield "too many erasures: flagged"
        else:
            raise GebrError("the board did not flag too many erasures")
    counters = _self_test(client, client.counters().stripes)
    yield (
        f"self-test: {counters.stripes:,} stripes and 0 errors in {counters.cycles:,} cycles; "
        "the signature matches the model's"
    )
