"""A reader of format 2 that uses only what docs/link-format.md says, on the released frames."""

import json
import zlib
from collections import defaultdict
from functools import reduce
from operator import xor
from pathlib import Path

import pytest

RUNS = json.loads((Path(__file__).parent / "released" / "v2.json").read_text())


def number(raw):
    return int.from_bytes(raw, "little")


def is_intact(header, block):
    def rotated(x, bits):
        return (x << bits | x >> 16 - bits) & 0xFFFF

    high, low = divmod(zlib.crc32(header + block[:-8]) ^ number(block[-8:-4]), 1 << 16)
    for _ in range(12):
        high, low = low ^ rotated(high, 1) & rotated(high, 8) ^ rotated(high, 2), high
    return high << 16 | low == number(block[-4:])


def syndrome(blocks, slope, p, size):
    """The sums along one slope, for each array. A column's last row is the sum of its others."""
    array, sums = (p - 1) * size, defaultdict(int)
    for column, block in blocks.items():
        for start in range(0, len(block), array):
            rows = [number(block[at : at + size]) for at in range(start, start + array, size)]
            for row, symbol in enumerate([*rows, reduce(xor, rows)]):
                sums[start, (row + slope * column) % p] ^= symbol
    return sums


def data_frames(frames):
    """Each one's body and trailer, by its number. It rebuilds one lost frame in a group."""
    groups, found = defaultdict(dict), {}
    for frame in frames:
        assert frame[0] == 0xB2 and number(frame[6:8]) == zlib.crc32(frame[:6]) & 0xFFFF
        p, size, header = frame[1], 1 << frame[4] % 8, frame[8:16]
        rest = frame[16 : number(frame[2:4])]
        assert is_intact(header, rest)
        groups[header[1], header[4:]][header[3] + header[2]] = (
            header,
            rest[:-8] if header[3] else rest,
        )
    for group in groups.values():
        sizes, lane, _, k = (parity := group[max(group)][0])[:4]
        blocks = {column: block for column, (_, block) in group.items()}
        for lost in set(range(k)) - set(blocks):
            sums = sorted(syndrome(blocks, 0, p, size).items())
            raw = b"".join(s.to_bytes(size, "little") for (_, row), s in sums if row < p - 1)
            blocks[lost] = raw[: -(-len(raw.rstrip(b"\0")) // 8) * 8]
            assert is_intact(bytes([sizes & 0xF0, lane, lost, 0]) + parity[4:], blocks[lost])
        for slope in range(sizes % 16 + 1):
            assert not any(syndrome(blocks, slope, p, size).values())
        for place in range(k):
            found[number(parity[4:]) + place * (sizes // 16 + 1) + lane % 16] = blocks[place]
    return found


def packets_in(blocks):
    words = b"".join(block[:-8] for block in blocks)[8 * (number(blocks[0][-6:-4]) & 0x7FFF) :]
    while words:
        length = number(words[:2])
        yield number(words[4:8]), words[8 : 8 + length]
        words = words[8 + length + -length % 8 :]


@pytest.mark.parametrize("run", RUNS, ids=lambda run: str(run["link"]))
def test_it_reads_the_released_frames_with_any_data_frame_lost(run):
    frames, packets = ([*map(bytes.fromhex, run[name])] for name in ("frames", "packets"))
    sent = [packet for packet in packets if len(packet) <= run["link"]["max_packet"]]
    for lost in (at for at, frame in enumerate(frames) if not frame[11]):
        found = data_frames(frames[:lost] + frames[lost + 1 :])
        in_order = sorted(found, key=lambda one: (one - run["first"]) % 2**32)
        assert list(packets_in([found[one] for one in in_order])) == list(enumerate(sent))
