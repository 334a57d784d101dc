"""Write the shards of one file, and go on with the others when a disk fails."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from ..access import Access
from ..atomic import DiskError, Draft, clear_leftovers
from ..errors import GebrError


class ShardWriter:
    """Use it in a ``with`` block. It gives up once fewer than ``needed`` shards are left."""

    def __init__(self, paths: Sequence[Path], access: Access, needed: int) -> None:
        self._drafts = {column: Draft(path, access) for column, path in enumerate(paths)}
        self._needed, self._failures = needed, list[str]()

    def __enter__(self) -> Self:
        for folder in {draft.path.parent for draft in self._drafts.values()}:
            clear_leftovers(folder)
        with ExitStack() as stack:
            self._for_each(lambda _, draft: stack.enter_context(draft))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def working_folder(self) -> Path:
        return next(iter(self._drafts.values())).path.parent

    def _for_each(self, work: Callable[[int, Draft], object]) -> None:
        for column, draft in list(self._drafts.items()):
            try:
                work(column, draft)
            except DiskError as error:
                self._failures.append(str(error))
                del self._drafts[column]
        if len(self._drafts) < self._needed:
            raise GebrError("\n".join([*self._failures, "too few shards could be written"]))

    def write(self, part_of: Callable[[int], bytes]) -> None:
        self._for_each(lambda column, draft: draft.write(part_of(column)))

    def commit(self) -> None:
        """If any shard failed, this raises once the others are in place."""
        self._for_each(lambda _, draft: draft.finish())
        self._for_each(lambda _, draft: draft.commit())
        if self._failures:
            summary = (
                f"the other {len(self._drafts)} shards are written, and any {self._needed} rebuild "
                "the file; `gebr scrub --repair` makes the rest once the disks work"
            )
            raise GebrError("\n".join([*self._failures, summary]))
