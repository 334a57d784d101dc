"""Files that appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

from .errors import GebrError


def refuse_existing(paths: Sequence[Path], force: bool) -> None:
    for path in paths:
        if path.exists() and not path.is_file():
            raise GebrError(f"{path} exists and is not a regular file; choose another name")
        if not force and os.path.lexists(path):
            raise GebrError(f"{path} already exists; pass --force to replace it")


@contextmanager
def atomic_files(paths: Sequence[Path]) -> Iterator[list[BinaryIO]]:
    """Open scratch files beside ``paths``, and rename them into place if the block succeeds."""
    refuse_existing(paths, force=True)
    targets = [path.resolve() for path in paths]
    scratch = [path.with_name(f".gebr-{secrets.token_hex(8)}.tmp") for path in targets]
    with ExitStack() as stack:
        files: list[BinaryIO] = []
        for path, target in zip(scratch, targets, strict=True):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                stack.callback(path.unlink, missing_ok=True)
                files.append(stack.enter_context(path.open("x+b")))
            except OSError as error:
                raise GebrError(f"cannot write {target}: {error.strerror}") from None
            if target.exists():
                shutil.copymode(target, path)
        yield files
        for file in files:
            file.flush()
            os.fsync(file.fileno())
            file.close()
        for path, target in zip(scratch, targets, strict=True):
            path.replace(target)


def write_files(contents: Mapping[Path, bytes]) -> None:
    with atomic_files(list(contents)) as files:
        for file, content in zip(files, contents.values(), strict=True):
            file.write(content)
