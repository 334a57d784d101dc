"""Warn of shards that are meant to be on different disks, and would be lost together."""

import os
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

_BLOCK_DEVICES = Path("/sys/dev/block")


def disk_of(folder: Path) -> str:
    """A name for the device that holds a folder. On Linux, a partition counts as its disk."""
    device = folder.stat().st_dev
    if os.name == "posix":
        entry = _BLOCK_DEVICES / f"{os.major(device)}:{os.minor(device)}"
        if (entry / "partition").exists():
            return str(entry.resolve().parent)
        if entry.exists():
            return str(entry.resolve())
    return str(device)


def shared_disks(shards: Sequence[Path], needed: int) -> list[str]:
    """The warnings for one shard of each column, of which ``needed`` rebuild the file."""
    on_disk = defaultdict[str, list[Path]](list)
    for shard in shards:
        try:
            on_disk[disk_of(shard.resolve().parent)].append(shard.parent)
        except OSError:
            continue
    lines = []
    for folders in on_disk.values():
        if len(folders) > 1:
            names = ", ".join(dict.fromkeys(map(str, folders)))
            place = "in one folder" if _are_one(folders) else "on one device"
            lines.append(f"warning: {len(folders)} shards are {place}: {names}")
    if not lines:
        return []
    # The worst case is to lose the fullest disks.
    loads = sorted(map(len, on_disk.values()), reverse=True)
    losable = sum(sum(loads[lost:]) >= needed for lost in range(1, len(loads)))
    disks = "1 disk" if losable == 1 else f"{losable} disks"
    return [*lines, f"warning: so only {disks} may be lost, of the {len(loads)} in use"]


def _are_one(folders: list[Path]) -> bool:
    return all(folder.samefile(folders[0]) for folder in folders)
