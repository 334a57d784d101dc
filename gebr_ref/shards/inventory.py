"""Sort the files that a user names into sets of shards, and say what is left out."""

import hashlib
import os
import re
import stat
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from ..atomic import is_scratch
from ..code import Code
from ..errors import GebrError, ParameterError, UnrecoverableError
from .format import HeaderError, ShardSet, check_file_code
from .names import is_staged, stem_of, unstaged
from .shard import Shard

Paths = Iterable[str | PathLike[str]] | str | PathLike[str]
Report = Callable[[str], None]


@dataclass
class FoundSet:
    """One set, with every copy of each column that was found, the soundest first."""

    set: ShardSet
    copies: dict[int, list[Shard]]
    warnings: list[str] = field(default_factory=list)

    @property
    def missing(self) -> list[int]:
        return [j for j in range(self.set.code.columns) if j not in self.copies]

    @property
    def name(self) -> str:
        return Counter(stem_of(shard.path) for shard in self.shards()).most_common(1)[0][0]

    @property
    def has_enough(self) -> bool:
        return len(self.copies) >= self.set.code.k

    @property
    def is_staged(self) -> bool:
        """Whether an ``encode --force`` has yet to give some of its shards their final names."""
        return any(is_staged(shard.path) for shard in self.shards())

    def shards(self) -> list[Shard]:
        return [shard for _, copies in sorted(self.copies.items()) for shard in copies]

    def require_enough(self) -> None:
        code = self.set.code
        if not self.has_enough:
            raise UnrecoverableError(
                f"too few shards: {code.k} of the {code.columns} are needed, and "
                f"{len(self.copies)} are usable"
            )


@dataclass
class Inventory:
    """All that lies in the given paths.

    ``failures`` are disks' errors. ``remnants`` are named like shards but are none, and
    ``leftovers`` are the scratch files of other runs.
    """

    sets: list[FoundSet] = field(default_factory=list)
    folders: list[Path] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    remnants: list[Path] = field(default_factory=list)
    leftovers: list[Path] = field(default_factory=list)

    def label(self, found: FoundSet) -> str:
        """Its file's name. Where that is shared, the start of its identity follows."""
        if sum(other.name == found.name for other in self.sets) == 1:
            return found.name
        return f"{found.name}@{hashlib.sha256(found.set.header(0)).hexdigest()[:8]}"

    def fail(self, path: Path, error: OSError, report: Report) -> None:
        self.failures.append(f"{path}: {error.strerror}")
        report(f"{self.failures[-1]}; left out")


def _files(paths: Paths, inventory: Inventory, report: Report) -> Iterator[Path]:
    seen = set()
    for given in map(Path, [paths] if isinstance(paths, str | PathLike) else paths):
        try:
            is_folder = stat.S_ISDIR(given.stat().st_mode)
            listed = sorted(given.iterdir()) if is_folder else [given]
        except FileNotFoundError:
            report(f"{given}: missing; left out")
            continue
        except OSError as error:
            inventory.fail(given, error, report)
            continue
        inventory.folders += [given] * is_folder
        for path in listed:
            try:
                is_file = stat.S_ISREG(path.stat().st_mode)
            except OSError as error:
                inventory.fail(path, error, report)
                continue
            if is_scratch(path):
                inventory.leftovers.append(path)
                report(f"{path}: the scratch file of another run; left out")
            elif not is_file:
                report(f"{path}: not a file; left out")
            elif os.path.realpath(path) in seen:
                report(f"{path}: repeated; left out")
            else:
                seen.add(os.path.realpath(path))
                yield path


def _group(layout: ShardSet, shards: list[Shard], report: Report) -> FoundSet:
    copies: dict[int, list[Shard]] = {}
    for shard in sorted(shards, key=lambda shard: len(shard.faults)):
        if shard.column in copies:
            first = copies[shard.column][0].path
            report(f"{shard.path}: repeats column {shard.column} of {first}; kept as a spare")
        copies.setdefault(shard.column, []).append(shard)
    return FoundSet(layout, copies)


def take_inventory(paths: Paths, report: Report) -> Inventory:
    inventory, sets = Inventory(), defaultdict[ShardSet, list[Shard]](list)
    for path in _files(paths, inventory, report):
        try:
            shard = Shard.open(path)
            sets[shard.set].append(shard)
        except HeaderError as error:
            inventory.remnants += [path] * (path.suffix == ".gebr")
            report(f"{path}: {error}; left out")
        except OSError as error:
            inventory.fail(path, error, report)
    if not sets:
        raise GebrError("no shards found; shards without headers need --raw")
    inventory.sets = [_group(layout, shards, report) for layout, shards in sets.items()]
    return inventory


def raw_inventory(paths: Paths, code: Code, length: int | None, report: Report) -> Inventory:
    """Raw shards say nothing of themselves: the last number in a name is the column."""
    check_file_code(code)
    if length is not None and length < 0:
        raise ParameterError(f"the length must be 0 or more, not {length}")
    inventory, named = Inventory(), defaultdict(list)
    for path in _files(paths, inventory, report):
        numbers = re.findall("[0-9]+", path.name)
        if numbers and int(numbers[-1]) < code.columns:
            stem = stem_of(path) if unstaged(path).suffix == ".raw" else ""
            named[stem * (stem != path.name)].append((path, int(numbers[-1]), path.stat().st_size))
        else:
            report(f"{path}: its name ends in no column from 0 to {code.columns - 1}; left out")
    if not named:
        raise UnrecoverableError(f"too few shards: {code.k} are needed, and none is usable")
    # Shards that were renamed may each have a name of its own.
    groups = list(named.values())
    if _are_distinct(groups):
        groups = [[one for group in groups for one in group]]
    for group in groups:
        try:
            inventory.sets.append(_raw_set(group, code, length, report))
        except GebrError as error:
            if len(groups) == 1:
                raise
            inventory.failures.append(f"{group[0][0]}: {error}")
            report(f"{inventory.failures[-1]}; left out")
    if not inventory.sets:
        raise GebrError("no set of these raw shards fits the parameters")
    return inventory


def _are_distinct(groups: list[list[tuple[Path, int, int]]]) -> bool:
    columns = [column for group in groups for _, column, _ in group]
    return len(set(columns)) == len(columns) and all(len(group) == 1 for group in groups)


def _raw_set(
    named: list[tuple[Path, int, int]], code: Code, length: int | None, report: Report
) -> FoundSet:
    """From each shard's path, column and size."""
    staged = [path for path, _, _ in named if is_staged(path)]
    if 0 < len(staged) < len(named):
        raise GebrError(
            f"{staged[0]} is from an encode that was interrupted, and raw shards do not say which "
            "version they are of; encode the file again with --force"
        )
    sizes = [size for _, _, size in named]
    stripes, spare = divmod(
        max(sizes, key=lambda s: (sizes.count(s), s), default=0) * 8, code.block_bits
    )
    if spare:
        raise GebrError(
            f"these shards are no whole number of {code.block_bits // 8}-byte blocks; "
            "give the parameters that encoded them"
        )
    layout = ShardSet(code, stripes * code.data_bits // 8 if length is None else length, None)
    if layout.stripes != stripes:
        raise GebrError(f"{length} bytes take {layout.stripes} stripes; the shards hold {stripes}")
    shards: dict[int, Shard] = {}
    for path, column, size in named:
        if size != layout.shard_bytes:
            report(f"{path}: {size} bytes, where the others have {layout.shard_bytes}; left out")
        elif column in shards:
            raise GebrError(f"{path} and {shards[column].path} both claim column {column}")
        else:
            shards[column] = Shard(path, layout, column, size)
    return _group(layout, list(shards.values()), report)
