import pytest

from gebr_boards.protocol import Identity
from gebr_ref import Code


@pytest.mark.parametrize(
    ("layout", "arch", "numbers"),
    [("full", "stream", "0001"), ("punctured", "parallel", "0100"), ("br", "stream", "0201")],
)
def test_the_identity_keeps_its_released_bytes(layout, arch, numbers):
    identity = Identity(Code(4, 2, symbol_bits=32, layout=layout), arch, 12_000_000, "1")
    raw = b"GEBR" + bytes.fromhex(f"01 0400 0200 0700 0100 {numbers} 0400 001bb700 31") + bytes(15)
    assert identity.pack() == raw and Identity.unpack(raw) == identity
