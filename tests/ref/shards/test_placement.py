"""Shards on several disks, some of which fail."""

import errno
import io
import os
import random
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from gebr_ref import (
    Code,
    GebrError,
    ParameterError,
    decode_file,
    encode,
    encode_file,
    scrub,
    update,
)
from gebr_ref.atomic import AtomicFile
from gebr_ref.block_size import code_from_settings
from support import shell, succeeds

CODE, DATA = Code(3, 2, symbol_bits=64), random.Random(1).randbytes(9000)
DISKS = [Path(f"d{at}") for at in range(5)]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def source(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("f").write_bytes(DATA)


def listing(*folders):
    return [sorted(path.name for path in Path(folder).iterdir()) for folder in folders]


def scratch(path, offset=200):
    raw = bytearray(path.read_bytes())
    raw[offset] ^= 1
    path.write_bytes(raw)


def failing(monkeypatch, owner, name, folder):
    """Tests may run as root, whom no mode keeps out."""
    real = getattr(owner, name)

    def fail(first, *rest, **options):
        if folder in str(first):
            raise OSError(errno.EIO, "Input/output error")
        return real(first, *rest, **options)

    monkeypatch.setattr(owner, name, fail)


def test_every_set_in_a_folder_gets_a_verdict_and_decode_says_how_to_pick(gebr):
    for name, lost in (("a", 0), ("b", 2), ("c", 3)):
        for path in encode_file(io.BytesIO(DATA + name.encode()), CODE, "s", name=name)[:lost]:
            path.unlink()
    Path("s/d.00.gebr").write_bytes(bytes(500))
    assert scrub("s").verdicts == {"a": "whole", "b": "repairable", "c": "lost", "d": "lost"}
    status, text = gebr("scrub s --repair")
    assert status == 1 and "b: whole" in text and "c: lost" in text
    assert "--set a, --set b" in gebr("decode s -o out")[1]
    assert gebr("decode s -o out --set b")[0] == 0 and Path("out").read_bytes() == DATA + b"b"


@pytest.mark.parametrize("folders", [DISKS, [DISKS[at // 2] for at in range(5)]])
def test_rebuilt_shards_go_to_the_empty_disks(folders):
    paths = encode_file("f", CODE, folders)
    before = listing(*folders)
    for path in paths[2:4]:
        path.unlink()
    assert not scrub(folders, repair=True).remaining and listing(*folders) == before


def test_with_no_empty_folder_it_asks():
    encode_file("f", CODE, DISKS)[4].unlink()
    (problem,) = scrub(DISKS[:4], repair=True).remaining
    assert "name an empty folder" in problem and all(
        len(names) == 1 for names in listing(*DISKS[:4])
    )


def test_a_set_does_not_move_into_another_sets_folder():
    encode_file("f", CODE, "one")[0].unlink()
    encode_file(io.BytesIO(b"other"), CODE, "two")
    assert not scrub(["one", "two"], repair=True).remaining
    assert list(map(len, listing("one", "two"))) == [5, 5]


@pytest.mark.parametrize("call", ["iterdir", "stat", "open"])
def test_a_disk_that_cannot_be_read_is_named_and_the_others_serve(monkeypatch, call):
    encode_file("f", CODE, DISKS)
    failing(monkeypatch, Path, call, "d2")
    notes = []
    decode_file(DISKS, "out", report=notes.append)
    assert Path("out").read_bytes() == DATA and any(
        "d2" in n and "Input/output" in n for n in notes
    )
    assert scrub(DISKS).verdicts == {"f": "repairable"}


@pytest.mark.parametrize(("owner", "call"), [(os, "open"), (Path, "replace")])
def test_a_disk_that_cannot_be_written_is_named_and_the_others_are(monkeypatch, owner, call):
    failing(monkeypatch, owner, call, "/d1/")
    with pytest.raises(
        GebrError, match=r"(?s)d1/f.01.gebr: Input/output.*other 4 shards are written"
    ):
        encode_file("f", CODE, DISKS)
    assert list(map(len, listing(*DISKS))) == [1, 0, 1, 1, 1]
    Path("spare").mkdir()
    assert "d1" in scrub([*DISKS, "spare"], repair=True).remaining[0]
    assert listing("spare") == [["f.01.gebr"]]


def test_a_leftover_is_no_shard_and_is_cleared_but_a_running_write_is_spared():
    paths = encode_file("f", CODE, "s")
    with AtomicFile(Path("s/running")):
        paths[2].rename("s/.gebr-0123456789abcdef.tmp")
        assert scrub("s").verdicts == {"f": "repairable"}
        assert not scrub("s", repair=True).remaining and len(listing("s")[0]) == 6
    assert listing("s") == [[path.name for path in paths]]


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o400])
def test_nothing_is_more_open_than_its_source_and_repair_keeps_metadata(mode):
    Path("f").chmod(mode)
    paths = encode_file("f", CODE, "s")
    decode_file("s", "copy")
    paths[0].chmod(0o600)
    scratch(paths[0])
    paths[0].chmod(mode)
    os.utime(paths[0], (1000, 1000))
    if os.geteuid() == 0:
        os.chown(paths[0], 1234, 1234)
    before = paths[0].stat()
    paths[1].unlink()
    assert len(scrub("s", repair=True).repaired) == 2
    assert all(path.stat().st_mode & 0o777 & ~mode == 0 for path in (*paths, Path("copy")))
    facts = ("st_mode", "st_uid", "st_gid", "st_mtime")
    assert [getattr(paths[0].stat(), n) for n in facts] == [getattr(before, n) for n in facts]


def test_pipes_work_both_ways_and_a_closed_one_ends_it_quietly():
    Path("f").write_bytes(DATA * 100)
    succeeds("sh", "-c", "cat f | gebr encode - -k 3 -r 2 -o s && gebr decode s -o - | cmp - f")
    command = [sys.executable, "-m", "gebr_cli", "decode", "s", "-o", "-"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", -signal.SIGPIPE)
    assert shell("gebr", "decode", "-", "-o", "x").returncode == 2 and not Path("-").exists()


@pytest.mark.parametrize("layout", ["full", "punctured"])
def test_raw_shards_are_scrubbed_by_their_parity_and_decoded_as_unverified(gebr, layout):
    code = f"--raw -k 3 -r 3 --layout {layout}"
    gebr(f"encode f {code} -o s")
    paths = sorted(Path("s").iterdir())
    pristine = [path.read_bytes() for path in paths]
    scratch(paths[1])
    paths[4].unlink()
    status, text = gebr(f"scrub s {code}")
    assert (
        status == 1
        and "f.01.raw: corrupt at offset 200, 8 bytes" in text
        and "f: repairable" in text
    )
    assert "f: lost" in gebr(f"scrub s {code} --symbol-bits 32 --repair")[1]
    assert gebr(f"scrub s {code} --repair")[0] == 0
    assert [path.read_bytes() for path in paths] == pristine
    assert "unverified" in gebr(f"decode s {code} -o out")[1]


@pytest.mark.parametrize(
    ("k", "r", "size"), [(4, 2, 4096), (10, 4, 512), (20, 4, 4096), (4, 2, 1500)]
)
def test_block_bytes_chooses_an_mds_code(k, r, size):
    code = code_from_settings({"k": k, "r": r, "block_bytes": size})
    assert code.is_mds and code.data_rows * code.symbol_bits == 8 * size


def test_block_bytes_reaches_plan_and_refuses_what_cannot_be(gebr):
    text = gebr("plan -k 4 -r 2 --block-bytes 4096")[1]
    assert (
        "p=17" in text
        and "holds 4,096 bytes of data in 4,352" in text
        and "decoder --compact  4     8,844" in text
    )
    with pytest.raises(ParameterError, match="4080 and 4128 work"):
        code_from_settings({"k": 4, "r": 2, "block_bytes": 4097})


@pytest.mark.parametrize("layout", ["full", "punctured", "br"])
def test_an_update_gives_the_parity_of_the_new_data(layout):
    code, rng = Code(4, 3, layout=layout), np.random.default_rng(1)
    old, new = rng.integers(256, size=(2, 4, code.data_rows, 5))
    new[[0, 1, 3]] = old[[0, 1, 3]]
    assert (update(code, encode(code, old)[4:], 2, old[2], new[2]) == encode(code, new)[4:]).all()
