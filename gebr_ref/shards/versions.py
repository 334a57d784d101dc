"""Which set is the file, when the shards are of several files or of several versions of one.

A header says nothing of time, and copying changes a file's times. So only what an encode must have
done to the older version counts as evidence; without that, the user is asked.
"""

import os
import shlex
from pathlib import Path

from ..atomic import is_in_use, sync_folder
from ..errors import GebrError
from .inventory import FoundSet, Inventory, Report
from .names import is_staged, stem_of, unstaged


def _folders(found: FoundSet) -> set[str]:
    return {os.path.realpath(shard.path.parent) for shard in found.shards()}


def _staged(found: FoundSet) -> list[Path]:
    return [shard.path for shard in found.shards() if is_staged(shard.path)]


def supersedes(winner: FoundSet, loser: FoundSet) -> bool:
    """Of two versions that an interrupted ``encode --force`` left, whether the first is the file.

    The new version counts from when k of its shards are staged. The old one is whole until then.
    """
    if winner.name != loser.name or not _folders(winner) & _folders(loser):
        return False
    if winner.is_staged and not loser.is_staged:
        return winner.has_enough and (not loser.missing or _folders(loser) <= _folders(winner))
    if not winner.is_staged and len(_staged(loser)) == len(loser.shards()):
        return not loser.has_enough and not winner.missing
    return False


def _may_have_replaced(rival: FoundSet, found: FoundSet) -> bool:
    """An encode that succeeds writes k shards or more, each in the place of an older one."""
    return rival.name == found.name and len(found.missing) >= rival.set.code.k


def chosen_set(inventory: Inventory, name: str | None, report: Report) -> FoundSet:
    """The one of that name; or else the only one that has shards enough."""
    labels = {inventory.label(found): found for found in inventory.sets}
    choices = ", ".join(f"--set {shlex.quote(label)}" for label in labels)
    sets = [f for label, f in labels.items() if name in (None, label, f.name)]
    if not sets:
        raise GebrError(f"there are no shards of {name!r}; pick a file with one of {choices}")
    sets = [found for found in sets if not any(supersedes(other, found) for other in sets)]
    most = max(len(found.copies) for found in sets)
    enough = [found for found in sets if found.has_enough]
    chosen, *rivals = enough or [found for found in sets if len(found.copies) == most]
    if rivals:
        raise GebrError(f"these shards belong to different sets; pick a file with one of {choices}")
    for other in sets if enough else ():
        if other is not chosen and (
            _may_have_replaced(other, chosen) or (other.name == chosen.name and other.is_staged)
        ):
            raise GebrError(
                f"{inventory.label(other)} has too few shards, and may be a newer version than "
                f"{inventory.label(chosen)}; to rebuild that one all the same, pass "
                f"--set {shlex.quote(inventory.label(chosen))}"
            )
    for found in inventory.sets if name is None else ():
        for shard in found.shards() if found is not chosen else ():
            report(f"{shard.path}: foreign, it belongs to another set; left out")
    if name is None and len(labels) > 1:
        report(f"rebuilding {inventory.label(chosen)}; to pick a file, pass one of {choices}")
    return chosen


def is_being_written(found: FoundSet) -> bool:
    """Whether the encode that staged it is still running."""
    for path in _staged(found):
        with path.open("rb") as file:
            if is_in_use(file):
                return True
    return False


def finish_replacing(winner: FoundSet, losers: list[FoundSet]) -> None:
    """Do what the interrupted encode had left: remove the other version, and drop the tags."""
    for shard in (shard for loser in losers for shard in loser.shards()):
        # A file of another name with the same content is in the same set.
        if stem_of(shard.path) == winner.name:
            shard.path.unlink()
            sync_folder(shard.path.parent)
    for shard in winner.shards():
        if is_staged(shard.path):
            shard.path = shard.path.replace(unstaged(shard.path))
            sync_folder(shard.path.parent)
