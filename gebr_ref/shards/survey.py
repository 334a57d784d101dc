"""Sort the files that a user names into one set of shards, and say what is left out."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from ..code import Code
from ..errors import GebrError, ParameterError, UnrecoverableError
from .format import HeaderError, ShardSet, check_file_code
from .shard import Shard

Paths = Iterable[str | PathLike[str]] | str | PathLike[str]
Report = Callable[[str], None]


@dataclass
class Survey:
    """One set, with every copy of each column that was found, the soundest first."""

    set: ShardSet
    copies: dict[int, list[Shard]]

    @property
    def missing(self) -> list[int]:
        return [j for j in range(self.set.code.columns) if j not in self.copies]

    def shards(self) -> list[Shard]:
        return [shard for _, copies in sorted(self.copies.items()) for shard in copies]

    def require_enough(self) -> None:
        code = self.set.code
        if len(self.copies) < code.k:
            raise UnrecoverableError(
                f"too few shards: {code.k} of the {code.columns} are needed, and "
                f"{len(self.copies)} are usable"
            )


def _files(paths: Paths, report: Report) -> Iterator[Path]:
    seen = set()
    for given in map(Path, [paths] if isinstance(paths, str | PathLike) else paths):
        for path in sorted(given.iterdir()) if given.is_dir() else [given]:
            if not path.is_file():
                report(f"{path}: {'not a file' if path.exists() else 'missing'}; left out")
            elif path.resolve() in seen:
                report(f"{path}: repeated; left out")
            else:
                seen.add(path.resolve())
                yield path


def _group(layout: ShardSet, shards: list[Shard], report: Report) -> Survey:
    copies: dict[int, list[Shard]] = {}
    for shard in sorted(shards, key=lambda shard: len(shard.faults)):
        if shard.column in copies:
            first = copies[shard.column][0].path
            report(f"{shard.path}: repeats column {shard.column} of {first}; kept as a spare")
        copies.setdefault(shard.column, []).append(shard)
    return Survey(layout, copies)


def survey(paths: Paths, report: Report) -> Survey:
    sets: dict[ShardSet, list[Shard]] = defaultdict(list)
    for path in _files(paths, report):
        try:
            shard = Shard.open(path)
            sets[shard.set].append(shard)
        except HeaderError as error:
            report(f"{path}: {error}; left out")
        except OSError as error:
            report(f"{path}: {error.strerror}; left out")
    if not sets:
        raise GebrError("no shards found; shards without headers need --raw")
    found = {layout: len({shard.column for shard in sets[layout]}) for layout in sets}
    enough = [layout for layout in sets if found[layout] >= layout.code.k]
    most = [layout for layout in sets if found[layout] == max(found.values())]
    chosen, *rivals = enough or most
    if rivals:
        examples = " and ".join(str(sets[layout][0].path) for layout in (chosen, *rivals))
        raise GebrError(f"{examples} belong to different sets; name the shards of one set")
    for layout in sets:
        if layout != chosen:
            for shard in sets[layout]:
                report(f"{shard.path}: foreign, it belongs to another set; left out")
    return _group(chosen, sets[chosen], report)


def survey_raw(paths: Paths, code: Code, length: int | None, report: Report) -> Survey:
    """Raw shards say nothing of themselves: the last number in a name is the column."""
    check_file_code(code)
    if length is not None and length < 0:
        raise ParameterError(f"the length must be 0 or more, not {length}")
    named = []
    for path in _files(paths, report):
        numbers = re.findall("[0-9]+", path.name)
        if numbers and int(numbers[-1]) < code.columns:
            named.append((path, int(numbers[-1]), path.stat().st_size))
        else:
            report(f"{path}: its name ends in no column from 0 to {code.columns - 1}; left out")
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
    if named and layout.stripes != stripes:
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
