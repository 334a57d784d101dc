"""Replacing a file's shards: no kill loses the file, and no old version passes for it."""

import io
import itertools
import os
import re
import shutil
from pathlib import Path

import pytest

from gebr_ref import Code, GebrError, decode_file, encode_file, scrub

OLD, NEW = b"version one" * 50, b"version two" * 40
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def store(data, k, r, folders="s", **options):
    options = {"name": "f"} | options
    return encode_file(io.BytesIO(data), Code(k, r, symbol_bits=64), folders, **options)


def load(folders="s", **options):
    decode_file(folders, output := io.BytesIO(), **options)
    return output.getvalue()


def disks(count):
    return [f"s/{at}" for at in range(count)]


def files():
    return sorted(path for path in Path("s").rglob("*") if path.is_file())


def killed_at(step, work):
    """End a child process, with no clean-up, at its nth rename or removal."""
    if not (child := os.fork()):
        steps = itertools.count()

        def counted(call):
            return lambda *a, **k: os._exit(9) if next(steps) == step else call(*a, **k)

        Path.replace, Path.unlink = counted(Path.replace), counted(Path.unlink)
        try:
            work()
        finally:
            os._exit(0)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 9


@pytest.mark.parametrize("raw", [False, True])
@pytest.mark.parametrize("old", [(2, 4), (99, 2)])
def test_force_replaces_all_of_a_wider_set_and_nothing_else(old, raw):
    store(OLD, *old, raw=raw)
    others = store(OLD, 2, 4, name="f.1", raw=raw) + store(OLD, 2, 4, raw=not raw)
    new = store(NEW, 2, 1, force=True, raw=raw)
    assert files() == sorted(new + others)


def test_an_old_shard_of_any_column_needs_force():
    for path in store(OLD, 2, 4)[:5]:
        path.unlink()
    with pytest.raises(GebrError, match=r"f.05.gebr already exists; pass --force"):
        store(NEW, 2, 1)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    ("old", "new", "folders"),
    [
        ((4, 1), (4, 1), "s"),
        ((2, 4), (2, 1), "s"),
        ((2, 1), (3, 2), "s"),
        ((3, 1), (3, 1), disks(4)),
    ],
)
def test_a_kill_at_any_step_leaves_one_version_and_scrub_clears_the_other(old, new, folders):
    seen = []
    for step in itertools.count():
        shutil.rmtree("s", ignore_errors=True)
        store(OLD, *old, folders)
        was_killed = killed_at(step, lambda: store(NEW, *new, folders, force=True))
        seen.append(load(folders))
        assert not scrub(folders, repair=True).remaining and load(folders) == seen[-1]
        columns = sum(old if seen[-1] == OLD else new)
        assert [path.name for path in files()] == [f"f.{j:02}.gebr" for j in range(columns)]
        if not was_killed:
            break
    assert seen == [OLD] * new[0] + [NEW] * (len(seen) - new[0])


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_raw_shards_of_two_versions_are_never_mixed():
    store(OLD, 2, 1, raw=True)
    assert killed_at(4, lambda: store(NEW, 2, 1, raw=True, force=True))
    with pytest.raises(GebrError, match="again with --force"):
        load(raw=Code(2, 1, symbol_bits=64))
    store(NEW, 2, 1, raw=True, force=True)
    assert load(raw=Code(2, 1, symbol_bits=64), length=len(NEW)) == NEW


def test_a_version_that_was_out_of_reach_comes_out_only_when_asked_for():
    store(OLD, 2, 4, disks(6))
    notes = []
    new = store(NEW, 2, 1, disks(3), force=True, report=notes.append)
    assert any("3 shards of the old version are not in these folders" in note for note in notes)
    with pytest.raises(GebrError, match="different sets"):
        load(disks(6))
    new[0].unlink()
    new[1].unlink()
    with pytest.raises(GebrError, match="may be a newer version") as refusal:
        load(disks(6))
    assert load(disks(6), name=re.search(r"--set (\S+)", str(refusal.value))[1]) == OLD


def test_one_stale_disk_does_not_stop_a_decode():
    stale = store(OLD, 2, 1, disks(3))[2]
    content = stale.read_bytes()
    store(NEW, 2, 1, disks(3), force=True)
    stale.write_bytes(content)
    assert load(disks(3)) == NEW


def test_scrub_leaves_a_running_replacement_alone(monkeypatch):
    store(OLD, 2, 1)
    replace, results = Path.replace, []

    def scrub_first(path, target):
        if "+" in path.name and not results:
            results.append(scrub("s", repair=True))
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", scrub_first)
    assert store(NEW, 2, 1, force=True) == files() and load() == NEW
    assert "has not finished" in results[0].remaining[0] and not results[0].repaired
