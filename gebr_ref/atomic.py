"""Files that appear whole or not at all."""

import os
import re
import secrets
import shutil
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Self

from .access import Access, grant, has_more_readers, if_supported, inherit, strictest
from .errors import GebrError

if os.name == "posix":
    import fcntl

# Where a file system has no locks, a scratch file that is this long unwritten is a leftover.
_STALE_SECONDS = 24 * 3600


class DiskError(GebrError):
    """One file could not be written. Others may be."""


def refuse_existing(paths: Sequence[Path], force: bool) -> None:
    # These say no, and do not raise, of a path in a folder that cannot be read.
    exists, is_file = os.path.exists, os.path.isfile
    for path in paths:
        if exists(path) and not is_file(path):
            raise GebrError(f"{path} exists and is not a regular file; choose another name")
        if not force and os.path.lexists(path):
            raise GebrError(f"{path} already exists; pass --force to replace it")


def is_scratch(path: Path) -> bool:
    return bool(re.fullmatch(r"\.gebr-[0-9a-f]{16}\.tmp", path.name))


def is_in_use(file: BinaryIO) -> bool:
    """Whoever writes a scratch file holds its lock. If nobody does, this takes it."""
    if os.name != "posix":
        return False
    try:
        # On NFS, only a shared lock can be had of a file that is open for reading.
        fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return True
    except OSError:
        return time.time() - os.fstat(file.fileno()).st_mtime < _STALE_SECONDS
    return False


def sync_folder(folder: Path) -> None:
    """Until the folder is on disk, a power cut could undo a renaming or a removal."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _even_if_open(file: BinaryIO, move: Callable[[], object]) -> None:
    """Rename or remove a file under its lock; or, as Windows and SMB need, once it is closed."""
    try:
        move()
    except OSError:
        file.close()
        move()


def clear_leftovers(folder: Path) -> list[Path]:
    """Remove the scratch files of runs that were killed, and return their paths."""
    removed = []
    with suppress(OSError):
        for path in filter(is_scratch, list(folder.iterdir())):
            with suppress(OSError), path.open("rb") as file:
                if not is_in_use(file):
                    _even_if_open(file, path.unlink)
                    removed.append(path)
    return removed


class AtomicFile:
    """A scratch file beside ``path``, which takes its place on :meth:`commit`.

    It allows no more than ``access``, or gets all the metadata of the file that it is ``like``.
    Whatever its disk does wrong is raised as :class:`DiskError`.
    """

    def __init__(self, path: Path, access: Access | None = None, like: Path | None = None) -> None:
        self.path, self._access, self._like = path, access, like
        self._is_kept = False
        self.warnings: list[str] = []

    @contextmanager
    def _on_disk(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise DiskError(f"cannot write {self.path}: {error.strerror}") from None

    def __enter__(self) -> Self:
        mode = 0o600 if self._access or self._like else 0o666
        with self._on_disk():
            self._target = Path(os.path.realpath(self.path))
            self._target.parent.mkdir(parents=True, exist_ok=True)
            # Another run may clear it in the moment before it is locked.
            while True:
                self._scratch = self._target.with_name(f".gebr-{secrets.token_hex(8)}.tmp")
                flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
                self.file = os.fdopen(os.open(self._scratch, flags, mode), "wb")
                if os.name == "posix":
                    with suppress(OSError):
                        fcntl.flock(self.file, fcntl.LOCK_EX)
                if self._scratch.exists():
                    return self
                self.file.close()

    def __exit__(self, *_: object) -> None:
        # An SMB server does not remove a file that is open.
        with suppress(OSError):
            self.file.close()
        if not self._is_kept:
            with suppress(OSError):
                self._scratch.unlink(missing_ok=True)

    def write(self, data: bytes) -> None:
        with self._on_disk():
            self.file.write(data)

    def finish(self) -> None:
        """Do all that may fail for want of room."""
        scratch, target = self._scratch, self._target
        with self._on_disk():
            self.file.flush()
            if self._like:
                inherit(scratch, self._like)
            elif self._access:
                replaced = [Access.of(target)] if target.exists() else []
                grant(scratch, strictest([self._access, *replaced]))
            elif target.exists():
                with if_supported():
                    shutil.copymode(target, scratch)
            limit = Access(self._like.stat().st_mode) if self._like else self._access
            if limit and has_more_readers(scratch, limit):
                self.warnings.append(
                    f"warning: {self.path.parent} has no modes for its files, so others may read "
                    "what is private; mount it with a stricter umask or file_mode"
                )
            with if_supported():
                os.fsync(self.file.fileno())

    def _rename(self, path: Path) -> None:
        with self._on_disk():
            _even_if_open(self.file, lambda: self._scratch.replace(path))
        sync_folder(path.parent)

    def stage(self, name: str) -> None:
        """Rename the scratch file. It is still removed unless it is kept or committed."""
        path = self._scratch.with_name(name)
        self._rename(path)
        self._scratch = path

    def keep(self) -> None:
        self._is_kept = True

    def commit(self) -> None:
        self._rename(self._target)


@contextmanager
def atomic_files(paths: Sequence[Path], access: Access | None = None) -> Iterator[list[BinaryIO]]:
    """Open scratch files beside ``paths``, and rename them into place if the block succeeds."""
    refuse_existing(paths, force=True)
    for folder in {path.parent for path in paths}:
        clear_leftovers(folder)
    with ExitStack() as stack:
        output_files = [stack.enter_context(AtomicFile(path, access)) for path in paths]
        yield [output_file.file for output_file in output_files]
        for output_file in output_files:
            output_file.finish()
        for output_file in output_files:
            output_file.commit()


def write_files(contents: Mapping[Path, bytes]) -> None:
    with atomic_files(list(contents)) as files:
        for file, content in zip(files, contents.values(), strict=True):
            file.write(content)
