"""Ways to break the framing of any core that takes blocks."""

from collections.abc import Callable, Iterator

from gebr_hdl.core import Core

from .cases import Beat, Case


class FramingErrors:
    """Spoils one good stripe. ``flagged`` makes the case that says how the core must answer."""

    def __init__(
        self, core: Core, beats: list[Beat], flagged: Callable[[str, list[Beat]], Case]
    ) -> None:
        self._code, self.beats, self.flagged = core.code, beats, flagged
        self.size = size = core.code.block_bits // core.options["data_width"]
        self.blocks = [beats[at : at + size] for at in range(0, len(beats), size)]

    def with_block(self, name: str, at: int, block: list[Beat]) -> Case:
        parts = [*self.blocks[:at], block, *self.blocks[at + 1 :]]
        return self.flagged(name, [beat for part in parts for beat in part])

    def of_blocks(self, *steady_signals: str) -> Iterator[Case]:
        for at in sorted({0, len(self.blocks) - 1}):
            block = self.blocks[at]
            body = [beat | {"last": 0} for beat in block]
            yield self.with_block("a long block", at, body[:1] + block)
            yield self.with_block("a block of twice the length", at, body + block)
            if self.size == 1:
                continue
            yield self.with_block("a short block", at, block[1:])
            yield self.with_block("a block of one beat", at, block[-1:])
            for signal in steady_signals:
                changed = [*block[:-1], block[-1] | {signal: block[-1][signal] ^ 1}]
                yield self.with_block(f"t{signal} changing in a block", at, changed)
        if self.size > 1:
            yield self.flagged("nothing but blocks of one beat", [b[-1] for b in self.blocks])

    def of_columns(self, *, any_may_come: bool = False) -> Iterator[Case]:
        """A column that is repeated or out of range; or erased, unless ``any_may_come``."""
        columns, sent = self._code.columns, [block[0]["id"] for block in self.blocks]
        strangers = range(columns if any_may_come else 0, 1 << (columns - 1).bit_length())
        unsent = [j for j in strangers if j not in sent]
        for column in {*unsent[:1], *unsent[-1:], *sent[:-1][:1], *sent[:-1][-1:]}:
            renamed = [beat | {"id": column} for beat in self.blocks[-1]]
            yield self.with_block(f"an unwelcome block of column {column}", len(sent) - 1, renamed)
