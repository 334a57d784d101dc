"""Who may read a file that is made from others."""

import errno
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

_ACL = "system.posix_acl_access"
# How FAT, SMB and FUSE mounts answer a call that they do not have.
_UNSUPPORTED = (errno.EPERM, errno.EACCES, errno.EOPNOTSUPP, errno.ENOSYS, errno.EINVAL)


@contextmanager
def if_supported() -> Iterator[None]:
    """Go on if the file system lacks the call. A disk's real errors are still raised."""
    try:
        yield
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise


def _attributes(file: Path | int) -> list[str]:
    try:
        return os.listxattr(file)
    except (OSError, AttributeError):
        return []


class Access(NamedTuple):
    """The most that a new file may allow: ``mode``, whose group bits are meant for ``group``."""

    mode: int = 0o666
    group: int | None = None

    @classmethod
    def of(cls, file: Path | int) -> "Access":
        facts = os.stat(file)  # noqa: PTH116, since it may be a descriptor
        if _ACL in _attributes(file):
            # An ACL may shut out anyone, and the mode's bits do not say whom.
            return cls(facts.st_mode & 0o600)
        return cls(facts.st_mode & 0o666, facts.st_gid)

    def for_any_group(self) -> "Access":
        """Both the group and the others get only what both had."""
        shared = self.mode >> 3 & self.mode & 0o7
        return Access(self.mode & 0o700 | shared * 0o11)


def strictest(accesses: Iterable[Access]) -> Access:
    limits = list(accesses)
    groups = {limit.group for limit in limits} - {None}
    mode = 0o666
    for limit in limits:
        mode &= (limit.for_any_group() if len(groups) > 1 else limit).mode
    return Access(mode, groups.pop() if len(groups) == 1 else None)


def _umask() -> int:
    mask = os.umask(0o077)
    os.umask(mask)
    return mask


def _drop_acl(path: Path) -> bool:
    """Returns whether the file is now without an ACL.

    A new file inherits its folder's default ACL, whose users chmod would let in: see acl(5).
    """
    if _ACL in _attributes(path):
        with suppress(OSError):
            os.removexattr(path, _ACL)
    return _ACL not in _attributes(path)


def grant(path: Path, access: Access) -> None:
    """Open a new private file up as far as ``access`` and the umask allow."""
    if (
        access.group not in (None, path.stat().st_gid)
        and access.for_any_group().mode != access.mode
    ):
        with suppress(OSError):
            os.chown(path, -1, access.group)
        if path.stat().st_gid != access.group:
            access = access.for_any_group()
    if not _drop_acl(path):
        access = Access(access.mode & 0o600)
    with if_supported():
        path.chmod(access.mode & ~_umask())


def inherit(path: Path, model: Path) -> None:
    """Give a file another's owner, group, mode, extended attributes and times, where it may."""
    facts, attributes = model.stat(), _attributes(model)
    for owner in (facts.st_uid, -1):
        with suppress(OSError, AttributeError):
            os.chown(path, owner, facts.st_gid)
            break
    mode = stat.S_IMODE(facts.st_mode)
    has_same_acl = _drop_acl(path)
    if path.stat().st_gid != facts.st_gid:
        # The model's group bits, and its ACL, are meant for another group.
        mode = Access(mode).for_any_group().mode
        if _ACL in attributes:
            attributes.remove(_ACL)
            has_same_acl = False
    for name in attributes:
        try:
            os.setxattr(path, name, os.getxattr(model, name))
        except OSError:
            has_same_acl &= name != _ACL
    with if_supported():
        os.utime(path, ns=(facts.st_atime_ns, facts.st_mtime_ns))
    with if_supported():
        path.chmod(mode if has_same_acl else mode & 0o700)


def has_more_readers(path: Path, access: Access) -> bool:
    """It may on FAT or SMB, where the mount's options set the mode of every file."""
    return os.name == "posix" and bool(path.stat().st_mode & 0o044 & ~access.mode)
