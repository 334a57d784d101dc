"""How a cocotb test, which runs inside the simulator, gets its work and hands back its result."""

import os
import pickle
from pathlib import Path
from typing import Any

FOLDER_VARIABLE = "GEBR_JOB_FOLDER"
CLOCK_NS = 10


def save(folder: Path, name: str, value: Any) -> None:
    (folder / f"{name}.pickle").write_bytes(pickle.dumps(value))


def load(folder: Path, name: str) -> Any:
    return pickle.loads((folder / f"{name}.pickle").read_bytes())


def request() -> Any:
    return load(Path(os.environ[FOLDER_VARIABLE]), "request")


def reply(value: Any) -> None:
    save(Path(os.environ[FOLDER_VARIABLE]), "reply", value)
