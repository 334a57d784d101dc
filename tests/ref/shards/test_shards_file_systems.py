"""Shards on file systems that lack modes or locks, have ACLs, or share a disk."""

import errno
import fcntl
import os
import struct
from pathlib import Path

import pytest

from gebr_ref import Code, GebrError, decode_file, encode_file, scrub
from gebr_ref.atomic import clear_leftovers, write_files
from gebr_ref.shards import devices

CODE, DATA = Code(2, 1, symbol_bits=64), b"private" * 100
ACL, DEFAULT_ACL = "system.posix_acl_access", "system.posix_acl_default"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def source(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("f").write_bytes(DATA)
    Path("f").chmod(0o640)


def refuse(monkeypatch, number, *calls):
    def fail(*_, **__):
        raise OSError(number, os.strerror(number))

    for call in calls:
        monkeypatch.setattr(fcntl if call == "flock" else os, call, fail)


def every_kind_of_write(**options):
    """Returns the files that were made from the source."""
    encode_file("f", CODE, "s", **options)
    paths = encode_file("f", CODE, "s", force=True, **options)
    paths[0].unlink()
    assert not scrub("s", repair=True, **options).remaining
    decode_file("s", "s/copy", **options)
    assert Path("s/copy").read_bytes() == DATA
    return [*paths, Path("s/copy")]


@pytest.mark.parametrize("number", [errno.EOPNOTSUPP, errno.ENOSYS, errno.EPERM])
def test_every_write_works_without_modes_owners_times_or_locks(monkeypatch, number):
    calls = ("chmod", "chown", "utime", "fsync", "listxattr", "setxattr", "flock")
    refuse(monkeypatch, number, *calls)
    assert {path.stat().st_mode & 0o777 for path in every_kind_of_write()} == {0o600}
    write_files({Path("f"): b"again"})
    assert Path("f").read_bytes() == b"again"


@pytest.mark.parametrize("call", ["chmod", "fsync"])
def test_a_disks_real_error_is_not_taken_for_a_missing_call(monkeypatch, call):
    refuse(monkeypatch, errno.EIO, call)
    with pytest.raises(GebrError, match="Input/output error"):
        encode_file("f", CODE, "s")


@pytest.mark.parametrize(("mode", "warns"), [(0o640, True), (0o644, False)])
def test_a_mount_that_shows_a_private_file_to_all_gets_a_warning(monkeypatch, mode, warns):
    Path("f").chmod(mode)
    chmod, notes = os.chmod, []
    monkeypatch.setattr(os, "chmod", lambda path, *_, **__: chmod(path, 0o755))
    encode_file("f", CODE, "s", report=notes.append)
    assert ["others may read" in note for note in notes] == [True] * warns


def test_a_server_that_moves_no_open_file_takes_shards(monkeypatch):
    def unless_open(call):
        def guarded(path, *rest, **options):
            opened = {os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()}
            if os.path.realpath(path) in opened:
                raise OSError(errno.EBUSY, "Device or resource busy")
            return call(path, *rest, **options)

        return guarded

    Path("s").mkdir()
    Path("s/.gebr-0123456789abcdef.tmp").touch()
    for name in ("replace", "unlink"):
        monkeypatch.setattr(Path, name, unless_open(getattr(Path, name)))
    assert sorted(every_kind_of_write()) == sorted(Path("s").iterdir())


def test_leftovers_are_cleared_under_the_lock_rules_of_nfs(monkeypatch):
    flock = fcntl.flock

    def as_on_nfs(file, operation):
        if not (file.writable() if operation & fcntl.LOCK_EX else file.readable()):
            raise OSError(errno.EBADF, "Bad file descriptor")
        flock(file, operation)

    monkeypatch.setattr(fcntl, "flock", as_on_nfs)
    (leftover := Path(".gebr-0123456789abcdef.tmp")).touch(0o400)
    assert clear_leftovers(Path()) == [leftover]


def test_without_locks_only_old_scratch_files_are_cleared(monkeypatch):
    refuse(monkeypatch, errno.ENOLCK, "flock")
    old, new = (Path(f".gebr-{digit * 16}.tmp") for digit in "01")
    old.touch()
    new.touch()
    os.utime(old, (0, 0))
    assert clear_leftovers(Path()) == [old] and new.exists()


def acl(user):
    """As the kernel stores it: the owner, a named user, the group, the mask and the others."""
    entries = [(1, 7, -1), (2, 7, user), (4, 5, -1), (16, 7, -1), (32, 0, -1)]
    return struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)


@pytest.fixture
def acls(monkeypatch):
    """ACLs are kept here by inode, since the file system under the tests may have none."""
    stored, real_open = {}, os.open

    def of(path):
        return stored.setdefault(os.stat(path).st_ino, {})  # noqa: PTH116

    def create(path, flags, *rest, **options):
        descriptor = real_open(path, flags, *rest, **options)
        if flags & os.O_CREAT:
            of(path).clear()
            if default := of(Path(path).parent).get(DEFAULT_ACL):
                of(path)[ACL] = default
        return descriptor

    monkeypatch.setattr(os, "open", create)
    monkeypatch.setattr(os, "listxattr", lambda path: list(of(path)))
    monkeypatch.setattr(os, "getxattr", lambda path, name: of(path)[name])
    monkeypatch.setattr(os, "setxattr", lambda path, name, value: of(path).update({name: value}))
    monkeypatch.setattr(os, "removexattr", lambda path, name: of(path).pop(name))


@pytest.mark.usefixtures("acls")
@pytest.mark.parametrize("is_removable", [True, False])
def test_a_folders_default_acl_lets_nobody_in(monkeypatch, is_removable):
    Path("s").mkdir()
    os.setxattr("s", DEFAULT_ACL, acl(1234))
    if not is_removable:
        refuse(monkeypatch, errno.EPERM, "removexattr")
    for path in every_kind_of_write():
        # With an ACL, the group bits are the mask over all its entries.
        assert not (ACL in os.listxattr(path) and path.stat().st_mode & 0o070)


@pytest.mark.usefixtures("acls")
@pytest.mark.parametrize("can_be_copied", [True, False])
def test_a_rebuilt_shard_has_its_siblings_acl_or_is_private(monkeypatch, can_be_copied):
    lost, *others = encode_file("f", CODE, "s")
    lost.unlink()
    for path in others:
        os.setxattr(path, ACL, acl(1234))
    if not can_be_copied:
        refuse(monkeypatch, errno.EOPNOTSUPP, "setxattr")
    scrub("s", repair=True)
    expected = ([ACL], 0o640) if can_be_copied else ([], 0o600)
    assert (os.listxattr(lost), lost.stat().st_mode & 0o777) == expected


@pytest.mark.parametrize(
    ("disks", "losable"),
    [("abcdef", None), ("aabcde", 2), ("aabbcc", 1), ("aaabcd", 1), ("aaaabc", 0)],
)
def test_encode_and_scrub_say_how_many_disks_may_be_lost(gebr, monkeypatch, disks, losable):
    monkeypatch.setattr(devices, "disk_of", lambda folder: folder.name[0])
    folders = [f"{disk}{at}" for at, disk in enumerate(disks)]
    for line in (f"encode f -k 3 -r 3 -o {' -o '.join(folders)}", f"scrub {' '.join(folders)}"):
        status, text = gebr(line)
        assert status == 0 and ("warning" in text) == (losable is not None)
        if losable is not None:
            assert "on one device: a0, a1" in text and f"only {losable} disk" in text


def test_two_names_of_one_folder_are_seen_through_but_one_folder_is_no_surprise(gebr):
    Path("a").mkdir()
    Path("b").symlink_to("a")
    for line in ("encode f -k 1 -r 1 -o a -o b", "scrub a b"):
        assert "2 shards are in one folder" in gebr(line)[1]
    for line in ("encode f -k 1 -r 1 -o c", "scrub c"):
        assert "warning" not in gebr(line)[1]


def test_partitions_count_as_their_disk(monkeypatch, tmp_path):
    device = tmp_path.stat().st_dev
    Path("sda/sda2").mkdir(parents=True)
    Path("sda/sda2/partition").touch()
    Path(f"{os.major(device)}:{os.minor(device)}").symlink_to("sda/sda2")
    monkeypatch.setattr(devices, "_BLOCK_DEVICES", tmp_path)
    assert devices.disk_of(tmp_path) == str(tmp_path.resolve() / "sda")
