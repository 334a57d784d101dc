from argparse import Namespace
from pathlib import Path
from typing import Any

from gebr_hdl.package.fusesoc import run_generator

from ..parsing import add_command


def register(commands: Any) -> None:
    text = "print the folder of the FuseSoC generator"
    example = 'fusesoc library add gebr "$(gebr fusesoc)"'
    parser = add_command(commands, "fusesoc", text, run, example)
    text = "a generator input file, which FuseSoC passes when it runs the generator"
    parser.add_argument("input", type=Path, nargs="?", metavar="FILE", help=text)


def run(arguments: Namespace) -> None:
    if arguments.input:
        run_generator(arguments.input, Path())
    else:
        print(Path(__file__).parents[1] / "fusesoc")
