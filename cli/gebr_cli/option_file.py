"""A command's options from a TOML file. The command line overrides them."""

from argparse import Namespace
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from gebr_hdl.toml_files import folded, read_toml
from gebr_ref import ParameterError

from .parsing import Parser


def _words(parser: Parser, table: dict[str, Any]) -> list[str]:
    actions = {one.dest: one for one in parser._actions if one.dest not in ("help", "config")}
    words: list[str] = []
    for name, value in folded(table, tuple(actions)).items():
        action = actions[name]
        if action.nargs == 0:
            if type(value) is not bool:
                raise ParameterError(f"{name} must be true or false, not {value!r}")
            words += action.option_strings[:value]
        elif type(value) in (str, int, float):
            words.append(f"{action.option_strings[0]}={value}")
        else:
            raise ParameterError(f"{name} must be one number, or text in quotes, not {value!r}")
    return words


def add_from_file(
    parser: Parser, arguments: Namespace, path: Path, alternatives: Iterable[Sequence[str]]
) -> None:
    """Fill in the arguments that are None. Of ``alternatives``, one that is given stands for all.

    The keys may stand alone, or under one heading with the command's name.
    """
    table = read_toml(path)
    if [key.lower() for key in table] == parser.prog.split()[-1:]:
        table = next((inner for inner in table.values() if isinstance(inner, dict)), table)
    try:
        settings = vars(parser.parse_args(_words(parser, table)))
    except ParameterError as error:
        raise ParameterError(f"{path}: {error}") from None
    for names in alternatives:
        if any(getattr(arguments, name) is not None for name in names):
            settings |= dict.fromkeys(names)
    for name, value in settings.items():
        if getattr(arguments, name) is None:
            setattr(arguments, name, value)
