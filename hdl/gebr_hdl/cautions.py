"""What a user must know of a core before they rely on it."""

from .core import Core, row_of
from .link.cautions import link_cautions


def cautions(core: Core) -> list[str]:
    if row_of(core).is_link:
        return link_cautions(core)
    if core.correct and core.code.r == 1 and not core.code.layout.stores_local_parity:
        return [
            f"with r = 1 and layout {core.code.layout}, --correct can mend nothing that it is not "
            "told of, and only flags damage; use -r 2 or --layout full"
        ]
    return []
