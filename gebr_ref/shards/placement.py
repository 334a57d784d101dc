"""Where a rebuilt shard goes."""

import os
from collections import Counter
from pathlib import Path

from ..errors import GebrError
from .format import MAGIC
from .inventory import FoundSet, Inventory
from .names import shard_name
from .shard import Shard


class Placement:
    """It never puts more of a set in one folder than the fullest held."""

    def __init__(self, found: FoundSet, inventory: Inventory) -> None:
        self._found = found
        homes = [copies[0].path.parent for copies in found.copies.values()]
        self._loads = Counter(map(_identity, homes))
        self._most = max(self._loads.values())
        folders = {_identity(folder): folder for folder in (*inventory.folders, *homes)}
        self._folders = list(folders.values())
        if len(self._loads) == 1 and (self._most > 1 or len(folders) == 1):
            # They are all in one folder. Other sets' folders do not say that they were ever apart.
            in_use = {_identity(s.path.parent) for one in inventory.sets for s in one.shards()}
            self._folders = [f for key, f in folders.items() if key not in in_use]
            if not self._folders and not inventory.failures:
                self._folders, self._most = homes[:1], found.set.code.columns

    def choices(self, column: int) -> list[Path]:
        """Best first: over its own remnant, then in the emptiest folder."""
        found = self._found
        name = shard_name(found.name, column, found.set.code, raw=not found.set.digest)
        paths = [folder / name for folder in self._folders]
        taken = [path for path in paths if os.path.lexists(path)]
        remnants = [path for path in taken if _is_remnant(path, found)]
        free = [p for p in paths if p not in taken and self._load(p) < self._most]
        if taken and not remnants and not free:
            raise GebrError(f"another file has its name, {taken[0]}; move that file away")
        if not remnants and not free:
            raise GebrError(
                "the shards lie apart, and every folder has its share; "
                "name an empty folder on the new disk as well"
            )
        return remnants + sorted(free, key=self._load)

    def _load(self, path: Path) -> int:
        return self._loads[_identity(path.parent)]

    def note(self, path: Path) -> None:
        self._loads[_identity(path.parent)] += 1


def _identity(folder: Path) -> str:
    return os.path.realpath(folder)


def _is_remnant(path: Path, found: FoundSet) -> bool:
    """Whether a file that is no usable shard is what is left of one of this set's."""
    try:
        if not path.is_file():
            return False
        size, header = path.stat().st_size, found.set.header(0)
        if not found.set.digest:
            return size < found.set.shard_bytes
        Shard.open(path)
    except OSError:
        return False
    except GebrError:
        if size < len(header):
            return MAGIC.startswith(path.read_bytes()[: len(MAGIC)])
        return size == found.set.shard_bytes
    return False
