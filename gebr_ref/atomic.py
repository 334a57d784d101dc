"""Files that appear whole or not at all."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Self

from .access import Access, grant, inherit, strictest
from .errors import GebrError

if os.name == "posix":
    import fcntl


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


def _lock(file: BinaryIO, *, waits: bool) -> None:
    """Whoever writes a scratch file holds its lock, so one that can be locked is a leftover."""
    if os.name == "posix":
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB * (not waits))


def clear_leftovers(folder: Path) -> list[Path]:
    """Remove the scratch files of runs that were killed, and return their paths."""
    removed = []
    with suppress(OSError):
        for path in filter(is_scratch, list(folder.iterdir())):
            with suppress(OSError), path.open("rb") as file:
                _lock(file, waits=False)
                path.unlink()
                removed.append(path)
    return removed


class Draft:
    """A scratch file beside ``path``, which takes its place on :meth:`commit`.

    It allows no more than ``access``, or gets all the metadata of the file that it is ``like``.
    Whatever its disk does wrong is raised as :class:`DiskError`.
    """

    def __init__(self, path: Path, access: Access | None = None, like: Path | None = None) -> None:
        self.path, self._access, self._like = path, access, like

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
                flags = os.O_RDWR | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
                self.file = os.fdopen(os.open(self._scratch, flags, mode), "r+b")
                with suppress(OSError):
                    _lock(self.file, waits=True)
                if self._scratch.exists():
                    return self
                self.file.close()

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self._scratch.unlink(missing_ok=True)
        with suppress(OSError):
            self.file.close()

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
                grant(
                    scratch,
                    strictest([self._access, *map(Access.of, filter(Path.exists, [target]))]),
                )
            elif target.exists():
                shutil.copymode(target, scratch)
            os.fsync(self.file.fileno())

    def commit(self) -> None:
        with self._on_disk():
            if os.name != "posix":
                self.file.close()
            self._scratch.replace(self._target)
        # Until the folder is on disk, a power cut could undo the renaming.
        with suppress(OSError):
            folder = os.open(self._target.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)


@contextmanager
def atomic_files(paths: Sequence[Path], access: Access | None = None) -> Iterator[list[BinaryIO]]:
    """Open scratch files beside ``paths``, and rename them into place if the block succeeds."""
    refuse_existing(paths, force=True)
    for folder in {path.parent for path in paths}:
        clear_leftovers(folder)
    with ExitStack() as stack:
        drafts = [stack.enter_context(Draft(path, access)) for path in paths]
        yield [draft.file for draft in drafts]
        for draft in drafts:
            draft.finish()
        for draft in drafts:
            draft.commit()


def write_files(contents: Mapping[Path, bytes]) -> None:
    with atomic_files(list(contents)) as files:
        for file, content in zip(files, contents.values(), strict=True):
            file.write(content)
