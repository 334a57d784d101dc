"""What the families that are given a code have in common."""

from typing import TYPE_CHECKING

from gebr_ref import Code, ParameterError
from gebr_ref.block_size import code_from_settings
from gebr_ref.code import CODE_SETTINGS
from gebr_ref.errors import check_range
from gebr_ref.memory import ExtendedCode

from .kind import NO_CODE, Settings

if TYPE_CHECKING:
    from .core import Core

MAX_ROWS = 521
MAX_PARITY = 16


def code_in(settings: Settings, word_bits: int = 1) -> Code:
    for name in ("k", "r"):
        if name not in settings:
            raise ParameterError(f"-{name} is required")
    return code_from_settings({n: settings[n] for n in CODE_SETTINGS if n in settings}, word_bits)


def has_code(core: "Core") -> Settings:
    """The rule for a code that a core can be built for."""
    if core.code is NO_CODE or isinstance(core.code, ExtendedCode):
        raise ParameterError(f"the {core.kind} needs a code, such as Code(10, 4)")
    core.code.require_mds()
    check_range("n = p * tau, in a core,", core.code.n, 2, MAX_ROWS)
    check_range("r, in a core,", core.code.r, 1, MAX_PARITY)
    return {}
