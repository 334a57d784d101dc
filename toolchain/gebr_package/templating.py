from functools import cache
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined


@cache
def _environment(home: str) -> Environment:
    # Nothing is escaped: the only text of the user's in a template is a checked identifier.
    return Environment(
        loader=ChoiceLoader([PackageLoader(home), PackageLoader(__package__)]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def render(template: str, home: str = __package__, /, **values: Any) -> str:
    """The templates of the package ``home`` come before the common ones."""
    return _environment(home).get_template(f"{template}.j2").render(values)
