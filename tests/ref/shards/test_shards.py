import hashlib
import random
import shutil
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest

from gebr_ref import Code, GebrError, UnrecoverableError, decode_file, encode, encode_file, scrub
from gebr_ref.shards import format as shard_format
from gebr_ref.shards.shard import Shard

CODE = Code(4, 2, symbol_bits=128)
HEADER, SYMBOL, RECORD = 70, 16, 7 * 20
RELEASED = Path(__file__).with_name("released")


class Stored:
    def __init__(self, folder, size=5000, code=CODE, seed=1, **options):
        self.data = random.Random(seed).randbytes(size)
        self.source, self.folder, self.output = (
            folder / "file.bin",
            folder / "shards",
            folder / "out",
        )
        folder.mkdir(exist_ok=True)
        self.source.write_bytes(self.data)
        self.paths = encode_file(self.source, code, self.folder, **options)
        self.pristine = [path.read_bytes() for path in self.paths]
        self.notes = []

    def decode(self, paths=None, **options):
        decode_file(paths or self.folder, self.output, report=self.notes.append, **options)
        return self.output.read_bytes()

    def flip(self, column, offset):
        raw = bytearray(self.paths[column].read_bytes())
        raw[offset] ^= 0x10
        self.paths[column].write_bytes(raw)

    def mentions(self, path, word):
        return any(str(path) in note and word in note for note in self.notes)

    def is_pristine(self):
        return [path.read_bytes() for path in sorted(self.folder.iterdir())] == self.pristine


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(shard_format, "_CHUNK_BYTES", 2000)


@pytest.fixture
def stored(tmp_path):
    return Stored(tmp_path)


@pytest.mark.parametrize("layout", ["full", "punctured", "br"])
@pytest.mark.parametrize("size", [0, 1, 383, 384, 385, 5000])
def test_any_k_renamed_shards_rebuild_the_file(tmp_path, size, layout):
    stored = Stored(tmp_path, size, Code(4, 2, symbol_bits=128, layout=layout))
    assert sorted(stored.folder.iterdir()) == stored.paths
    chosen = random.Random(size).sample(stored.paths, 4)
    assert (
        stored.decode([p.rename(p.with_name(f"x{at}")) for at, p in enumerate(chosen)])
        == stored.data
    )


def test_the_bytes_are_as_documented(stored):
    raw = stored.pristine[5]
    digest = hashlib.sha256(stored.data).digest()
    fields = struct.pack("<8s7HIQ32s", b"GEBRSHRD", 1, 4, 2, 7, 1, 0, 5, 16, 5000, digest)
    assert raw[:HEADER] == raw[-HEADER:] == fields + struct.pack("<I", zlib.crc32(fields))
    block = encode(CODE, np.frombuffer(stored.data[384:768], np.uint8).reshape(4, 6, 16))[5]
    salt = int.from_bytes(hashlib.sha256(raw[:HEADER]).digest()[:4], "little")
    sums = [zlib.crc32(block[u], (salt + 7 + u) % 2**32) for u in range(7)]
    assert raw[HEADER + RECORD :][:RECORD] == block.tobytes() + struct.pack("<7I", *sums)


@pytest.mark.parametrize("layout", ["full", "punctured", "br"])
def test_shards_of_format_version_1_still_open(tmp_path, layout):
    decode_file(RELEASED / "v1" / layout, tmp_path / "out", report=lambda note: None)
    assert (tmp_path / "out").read_bytes() == bytes(range(200))


def test_bad_shards_are_named_and_left_out(tmp_path):
    stored = Stored(tmp_path, code=Code(3, 4, symbol_bits=128))
    foreign = Stored(tmp_path / "other", code=Code(3, 4, symbol_bits=128), seed=2)
    stored.paths[0].unlink()
    stored.paths[1].write_bytes(stored.pristine[1][:500])
    stored.paths[2].write_bytes(
        stored.pristine[2][:HEADER] + bytes(len(stored.pristine[2]) - HEADER)
    )
    shutil.copy(foreign.paths[3], stored.paths[3])
    repeat = shutil.copy(stored.paths[4], stored.folder / "repeat")
    (stored.folder / "notes.txt").write_text("hello")
    assert stored.decode() == stored.data
    assert "the shard of column 0 is missing" in stored.notes
    assert stored.mentions(stored.paths[1], "truncated") and stored.mentions(
        stored.paths[2], "corrupt"
    )
    assert stored.mentions(stored.paths[3], "foreign") and stored.mentions(repeat, "repeats")
    assert stored.mentions("notes.txt", "not a shard")


@pytest.mark.parametrize("late", [False, True])
def test_too_few_shards_leave_no_output(stored, late):
    stored.paths[0].unlink()
    stored.paths[1].unlink()
    stored.paths[2].write_bytes(stored.pristine[2][: -200 if late else 10])
    with pytest.raises(UnrecoverableError, match="too few"):
        stored.decode()
    assert sorted(path.name for path in stored.output.parent.iterdir()) == ["file.bin", "shards"]


def test_two_whole_sets_are_not_guessed_between(tmp_path, stored):
    other = Stored(tmp_path / "other", seed=2)
    with pytest.raises(GebrError, match="different sets"):
        stored.decode([stored.folder, other.folder])


def test_nothing_is_overwritten_without_force(stored):
    stored.output.write_text("mine")
    with pytest.raises(GebrError, match="--force"):
        stored.decode()
    with pytest.raises(GebrError, match="--force"):
        encode_file(stored.source, Code(4, 2, symbol_bits=8), stored.folder)
    with pytest.raises(GebrError, match="one of the shards"):
        decode_file(stored.folder, stored.paths[0], force=True)
    assert stored.output.read_text() == "mine" and stored.is_pristine()
    assert stored.decode(force=True) == stored.data


def test_an_interrupted_encode_leaves_the_old_shards(stored):
    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        encode_file(
            stored.source, Code(4, 2, symbol_bits=8), stored.folder, force=True, progress=interrupt
        )
    assert stored.is_pristine()


def test_a_file_that_changes_meanwhile_is_refused(stored, tmp_path):
    def append(done, total):
        stored.source.write_bytes(bytes(5000))

    stored.source.write_bytes(random.Random(3).randbytes(50_000))
    with pytest.raises(GebrError, match="changed"):
        encode_file(stored.source, CODE, tmp_path / "again", progress=append)


def test_a_wrong_engine_cannot_pass_wrong_data(tmp_path):
    class Careless:
        def encode(self, code, data):
            array = encode(code, data)
            array[-2:] = array[:2]
            return array

    stored = Stored(tmp_path, engine=Careless())
    assert scrub(stored.folder).damage
    stored.paths[0].unlink()
    with pytest.raises(UnrecoverableError, match="SHA-256"):
        stored.decode()


def test_r_shards_lost_and_a_bad_symbol_in_every_other(stored):
    for column in (1, 4):
        stored.paths[column].unlink()
    for column in (0, 2, 3, 5):
        stored.flip(column, HEADER + 3 * RECORD + column * SYMBOL)
    assert stored.decode() == stored.data
    assert not scrub(stored.folder, repair=True).remaining and stored.is_pristine()


def test_a_flip_in_any_byte_is_found_and_repaired(tmp_path):
    stored = Stored(tmp_path, 400)
    for offset in range(len(stored.pristine[0])):
        stored.flip(0, offset)
        report = scrub(stored.folder, repair=True)
        assert len(report.damage) == 1 and report.repaired[0].endswith("itself alone")
        assert stored.is_pristine()


def test_scrub_gives_offsets_and_changes_nothing(stored):
    assert scrub(stored.folder).damage == []
    stored.flip(3, HEADER + 2 * RECORD + 3 * SYMBOL + 5)
    offset = HEADER + 2 * RECORD + 3 * SYMBOL
    assert scrub(stored.folder).remaining == [
        f"{stored.paths[3]}: corrupt at offset {offset}, 16 bytes"
    ]
    assert not stored.is_pristine()


def test_a_symbol_in_the_wrong_place_is_found(stored):
    raw = stored.pristine[0]
    stored.paths[0].write_bytes(
        raw[:HEADER] + raw[HEADER + RECORD :][:RECORD] + raw[HEADER + RECORD :]
    )
    assert scrub(stored.folder, repair=True).damage and stored.is_pristine()


def test_a_shard_repairs_with_no_other_in_reach(stored):
    stored.flip(2, HEADER + 1)
    scrub([stored.paths[2]], repair=True)
    assert stored.is_pristine()


def test_a_lost_shard_is_rebuilt_from_just_k_others(stored, monkeypatch):
    stored.paths[1].unlink()
    reads, read = [], Shard.read
    monkeypatch.setattr(Shard, "read", lambda self, at: reads.append(self.column) or read(self, at))
    scrub(stored.folder)
    scanned = len(reads)
    assert not scrub(stored.folder, repair=True).remaining
    assert set(reads[2 * scanned :]) == {0, 2, 3, 4} and stored.is_pristine()


@pytest.mark.parametrize(
    "ruin",
    [
        lambda raw: b"",
        lambda raw: raw[:30],
        lambda raw: raw[:999],
        lambda raw: bytes(len(raw)),
        lambda raw: raw + b"x",
    ],
)
def test_a_ruined_shard_is_rebuilt_in_place(stored, ruin):
    stored.paths[4].write_bytes(ruin(stored.pristine[4]))
    assert not scrub(stored.folder, repair=True, report=stored.notes.append).remaining
    assert stored.is_pristine()


def test_repair_spares_a_strangers_file(stored):
    stored.paths[4].write_text("someone's notes")
    (problem,) = scrub(stored.folder, repair=True, report=stored.notes.append).remaining
    assert "move that file away" in problem and stored.paths[4].read_text() == "someone's notes"


def test_raw_shards_are_bare_blocks(tmp_path):
    stored = Stored(tmp_path, 500, raw=True)
    data = np.frombuffer(stored.data.ljust(768, b"\0"), np.uint8).reshape(2, 4, 6, 16)
    assert stored.pristine[4] == b"".join(encode(CODE, stripe)[4].tobytes() for stripe in data)
    stored.paths[0].unlink()
    assert stored.decode(raw=CODE, length=500) == stored.data
    stored.flip(2, 9)
    with pytest.raises(UnrecoverableError, match="fail their parity"):
        stored.decode(raw=CODE, length=500, force=True)
    with pytest.raises(GebrError, match="the shards hold 2"):
        stored.decode(raw=CODE, length=5000, force=True)
