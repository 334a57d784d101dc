import json
import os
import sys
import zlib
from argparse import Namespace
from pathlib import Path
from typing import Any

from gebr_package.fusesoc import run_generator
from gebr_ref import GebrError
from gebr_ref.atomic import write_files

from ..parsing import add_command


def register(commands: Any) -> None:
    text = "print the folder of the FuseSoC generator"
    example = 'fusesoc library add gebr "$(gebr fusesoc)"'
    parser = add_command(commands, "fusesoc", text, run, example)
    text = "a generator input file, which FuseSoC passes when it runs the generator"
    parser.add_argument("input", type=Path, nargs="?", metavar="FILE", help=text)


def _generator_folder() -> Path:
    """A copy of the packaged generator that names this Python, which PATH may not lead to."""
    packaged = Path(__file__).parents[1] / "fusesoc"
    files = {name: (packaged / name).read_text() for name in ("gebr.core", "generate.py")}
    interpreter = f"interpreter: {json.dumps(sys.executable, ensure_ascii=False)}"
    files["gebr.core"] = files["gebr.core"].replace("interpreter: python3", interpreter)
    try:
        home = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
        folder = home / "gebr" / f"fusesoc-{zlib.crc32(os.fsencode(sys.executable)):08x}"
        write_files({folder / name: text.encode() for name, text in files.items()})
    except (GebrError, OSError, RuntimeError):
        return packaged
    return folder


def run(arguments: Namespace) -> None:
    if arguments.input:
        run_generator(arguments.input, Path())
    else:
        print(_generator_folder())
