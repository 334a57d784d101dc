"""What shard files are called."""

import re
import secrets
import string
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ..code import Code

# With its column, its suffix and a staging tag, a name must fit in 255 bytes.
LONGEST_STEM = 240
_TAG_LETTERS = 5
_TAG = rf"\+[a-z]{{{_TAG_LETTERS}}}"
_ENDING = re.compile(rf"\.[0-9]+\.(?P<suffix>gebr|raw)(?P<tag>{_TAG})?\Z")


def shard_name(stem: str, column: int, code: Code, raw: bool = False) -> str:
    """Names sort in column order."""
    digits = max(2, len(str(code.columns - 1)))
    return f"{stem}.{column:0{digits}}.{'raw' if raw else 'gebr'}"


def stem_of(shard: Path) -> str:
    """The name of the file that a shard is of, if the shard has not been renamed."""
    return _ENDING.sub("", shard.name)


def staging_tag() -> str:
    """What ends the names of new shards while they lie beside the ones that they replace."""
    return "+" + "".join(secrets.choice(string.ascii_lowercase) for _ in range(_TAG_LETTERS))


def unstaged(shard: Path) -> Path:
    """The shard's path without a staging tag."""
    ending = _ENDING.search(shard.name)
    return shard.with_name(shard.name.removesuffix(ending["tag"] or "")) if ending else shard


def is_staged(shard: Path) -> bool:
    return unstaged(shard) != shard


def named_like(shard: Path, folders: Iterable[Path]) -> list[Path]:
    """Every file in the folders that is named as a shard of the same file, in any code."""
    stem, suffix = stem_of(shard), unstaged(shard).suffix
    found = []
    for folder in dict.fromkeys(folders):
        with suppress(OSError):
            for path in sorted(folder.iterdir()):
                is_shard = stem_of(path) == stem != path.name and unstaged(path).suffix == suffix
                if is_shard and not path.is_dir():
                    found.append(path)
    return found
