"""Write the shards of one file, and go on with the others when a disk fails."""

import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from ..access import Access
from ..atomic import AtomicFile, DiskError, clear_leftovers, sync_folder
from ..errors import GebrError
from .format import HeaderError, ShardSet
from .inventory import Report
from .names import named_like, staging_tag
from .shard import Shard


class ShardWriter:
    """Use it in a ``with`` block. It gives up once fewer than ``needed`` shards are left."""

    def __init__(self, paths: Sequence[Path], access: Access, needed: int) -> None:
        self._output_files = {column: AtomicFile(path, access) for column, path in enumerate(paths)}
        self._paths, self._needed, self._failures = paths, needed, list[str]()

    def existing(self) -> list[Path]:
        """The shards of any earlier version in these folders."""
        return named_like(self._paths[0], (path.parent for path in self._paths))

    def __enter__(self) -> Self:
        for folder in {output_file.path.parent for output_file in self._output_files.values()}:
            clear_leftovers(folder)
        with ExitStack() as stack:
            self._for_each(lambda _, output_file: stack.enter_context(output_file))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def working_folder(self) -> Path:
        return next(iter(self._output_files.values())).path.parent

    def _for_each(self, work: Callable[[int, AtomicFile], object]) -> None:
        for column, output_file in list(self._output_files.items()):
            try:
                work(column, output_file)
            except DiskError as error:
                self._failures.append(str(error))
                del self._output_files[column]
        if len(self._output_files) < self._needed:
            raise GebrError("\n".join([*self._failures, "too few shards could be written"]))

    def write(self, part_of: Callable[[int], bytes]) -> None:
        self._for_each(lambda column, output_file: output_file.write(part_of(column)))

    def commit(self, report: Report) -> None:
        """If any shard failed, this raises once the others are in place."""
        self._for_each(lambda _, output_file: output_file.finish())
        for line in dict.fromkeys(
            w for output_file in self._output_files.values() for w in output_file.warnings
        ):
            report(line)
        if old := self.existing():
            self._stage_and_remove(old, report)
        self._for_each(lambda _, output_file: output_file.commit())
        if self._failures:
            summary = (
                f"the other {len(self._output_files)} shards are written, and any {self._needed} "
                "rebuild the file; `gebr scrub --repair` makes the rest once the disks work"
            )
            raise GebrError("\n".join([*self._failures, summary]))

    def _stage_and_remove(self, old: list[Path], report: Report) -> None:
        """No old shard is touched until the new ones are all beside them, under staging names.

        So one version can be rebuilt wherever this is killed, and the names say which is newer.
        """
        if elsewhere := _missing_columns(old):
            report(
                f"warning: {elsewhere} shards of the old version are not in these folders; "
                "if they are elsewhere, remove them"
            )
        tag = staging_tag()
        self._for_each(lambda _, output_file: output_file.stage(output_file.path.name + tag))
        for output_file in self._output_files.values():
            output_file.keep()
        overwritten = {_place(output_file.path) for output_file in self._output_files.values()}
        for path in old:
            if _place(path) not in overwritten:
                try:
                    path.unlink(missing_ok=True)
                except OSError as error:
                    self._failures.append(f"cannot remove the old {path}: {error.strerror}")
                sync_folder(path.parent)


def _place(path: Path) -> Path:
    """The same for two ways to spell a folder."""
    return Path(os.path.realpath(path.parent), path.name)


def _missing_columns(paths: list[Path]) -> int:
    """How many shards of their sets are not among these files."""
    columns = defaultdict[ShardSet, set[int]](set)
    for path in paths:
        with suppress(OSError, HeaderError):
            shard = Shard.open(path)
            columns[shard.set].add(shard.column)
    return sum(layout.code.columns - len(found) for layout, found in columns.items())
