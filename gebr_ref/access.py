"""Who may read a file that is made from others."""

import os
import shutil
import stat
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_ACL = "system.posix_acl_access"


class Access(NamedTuple):
    """The most that a new file may allow: ``mode``, whose group bits are meant for ``group``."""

    mode: int = 0o666
    group: int | None = None

    @classmethod
    def of(cls, file: Path | int) -> "Access":
        facts = os.stat(file)  # noqa: PTH116, since it may be a descriptor
        access = cls(facts.st_mode & 0o666, facts.st_gid)
        with suppress(OSError, AttributeError):
            # An access list may shut out anyone, and the mode's bits do not say whom.
            if _ACL in os.listxattr(file):
                return cls(access.mode & 0o600)
        return access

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


def grant(path: Path, access: Access) -> None:
    """Open a new private file up as far as ``access`` and the umask allow."""
    if (
        access.group not in (None, path.stat().st_gid)
        and access.for_any_group().mode != access.mode
    ):
        try:
            os.chown(path, -1, access.group)
        except OSError:
            access = access.for_any_group()
    # Some file systems, such as FAT, have no modes to set.
    with suppress(PermissionError):
        path.chmod(access.mode & ~_umask())


def inherit(path: Path, model: Path) -> None:
    """Give a file another's owner, group, mode, extended attributes and times, where it may."""
    facts = model.stat()
    for owner in (facts.st_uid, -1):
        with suppress(OSError, AttributeError):
            os.chown(path, owner, facts.st_gid)
            break
    with suppress(PermissionError):
        shutil.copystat(model, path)
        if path.stat().st_gid != facts.st_gid:
            path.chmod(Access(stat.S_IMODE(facts.st_mode)).for_any_group().mode)
