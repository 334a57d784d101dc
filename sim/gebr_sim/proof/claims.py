"""What a core must do with one stripe of symbolic data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gebr_hdl import Core
from gebr_ref.correction import is_locally_repairable

from ..traffic.cases import BAD_FRAMING, UNRECOVERABLE, mask_of, sent_columns, with_mask
from ..traffic.patterns import Pattern
from .codeword import Sums, free_variables, generic_codeword
from .values import symbolic


class ClaimedFlag(NamedTuple):
    """A bit that must test ``rank`` independent sums in each lane: ``sums``, if they are given.

    A flag that stays 0 on every codeword, and tests as many sums as the code has constraints,
    is 0 on nothing else.
    """

    tags: range
    rank: int
    sums: Sequence[int] = ()


# A number, or bit by bit from the lowest. Bits beyond the list are 0.
FieldValue = int | Sequence[int | ClaimedFlag]
Beat = dict[str, FieldValue]


@dataclass
class Claim:
    name: str
    inputs: list[Beat]
    outputs: list[Beat]
    status: list[Beat] = field(default_factory=list)


class Claims:
    """Each claim has variables of its own, so none can lean on its neighbours in the pipeline."""

    def __init__(
        self,
        core: Core,
        rng: np.random.Generator,
        stripe_numbers: Iterator[int],
        settings: Beat,
    ) -> None:
        self._core, self._code, self._rng = core, core.code, rng
        self._stripe_numbers, self._settings = stripe_numbers, settings
        self.has_settings = bool(settings)
        self._suffix = f" at {core.code.k}+{core.code.r}" * bool(settings)
        self._codeword = generic_codeword(core.code)
        self._dimension = core.code.k * core.code.data_rows
        self._rubbish = free_variables(core.code.columns, core.code.stored_rows, self._dimension)
        self._tags = range(0)

    def _new_stripe(self) -> None:
        first = next(self._stripe_numbers) * self._code.symbol_bits
        self._tags = range(first, first + self._code.symbol_bits)

    def _beats(self, columns: Sums, **sideband: FieldValue) -> list[Beat]:
        bits = [symbolic(tag, sums) for column in columns for sums in column for tag in self._tags]
        width = self._core.data_width
        if not width:
            return [{"data": bits, **sideband}]
        starts = range(0, len(bits), width)
        return [
            {"data": bits[at : at + width], "last": at == starts[-1], **sideband} for at in starts
        ]

    def _array(
        self, array: Sums, columns: Sequence[int], label: str, **sideband: FieldValue
    ) -> list[Beat]:
        """A parallel core's one beat, or a stream core's blocks of the given columns."""
        if not self._core.data_width:
            return self._beats(array, **sideband)
        return [b for j in columns for b in self._beats([array[j]], **{label: j}, **sideband)]

    def encodes(self) -> Claim:
        self._new_stripe()
        code, width = self._code, self._core.data_width
        keep = {"keep": (1 << width // 8) - 1} if width else {}
        inputs = self._beats(free_variables(code.k, code.data_rows), **keep, **self._settings)
        sent = range(code.k * self._core.parity_only, code.columns)
        outputs = self._array(self._codeword, sent, "dest")
        return Claim("any data" + self._suffix, inputs, outputs)

    def decodes(self, erased: Pattern, corrupt: bool = False) -> Claim:
        """With ``corrupt`` the survivors are anything at all, and only the flag is claimed."""
        self._new_stripe()
        core, code = self._core, self._code
        received = [
            self._rubbish[j] if corrupt or j in erased else self._codeword[j]
            for j in range(code.columns)
        ]
        survivors = [j for j in self._rng.permutation(code.columns).tolist() if j not in erased]
        mask = {"user": mask_of(erased)} if core.erased is None else {}
        inputs = self._array(received, survivors or [0], "id", **mask, **self._settings)
        if core.data_width:
            inputs = with_mask(core, inputs, erased)
        unrecoverable = len(erased) > code.r
        status: FieldValue = UNRECOVERABLE if unrecoverable else 0
        if corrupt:
            status = [
                0,
                ClaimedFlag(self._tags, len(survivors) * code.stored_rows - self._dimension),
            ]
        outputs = self._array(self._codeword, sent_columns(core, erased), "dest")
        if unrecoverable or corrupt:
            outputs = [{s: v for s, v in beat.items() if s != "data"} for beat in outputs]
        name = f"erased columns {list(erased)}" + " and corrupt survivors" * corrupt + self._suffix
        if core.data_width:
            status = status if survivors else UNRECOVERABLE | BAD_FRAMING
            return Claim(name, inputs, outputs, [{"data": status}])
        if mask or core.check:
            outputs[0]["user"] = status
        return Claim(name, inputs, outputs)

    def repairs(self, rows: Pattern) -> Claim:
        self._new_stripe()
        # The code is systematic, so its first column is any column with even local parity.
        column = self._codeword[0]
        received = [self._rubbish[0][u] if u in rows else column[u] for u in range(self._code.n)]
        outputs = self._beats([column], user=0)
        if not is_locally_repairable(self._code, rows):
            outputs = [{"user": UNRECOVERABLE} for _ in outputs]
        return Claim(
            f"erased rows {list(rows)}", self._beats([received], user=mask_of(rows)), outputs
        )

    def checks(self, corrupt: bool) -> Claim:
        self._new_stripe()
        code = self._code
        array = self._rubbish if corrupt else self._codeword
        inputs = self._array(array, self._rng.permutation(code.columns).tolist(), "id")
        if not corrupt:
            return Claim("any codeword", inputs, [{"data": 0, "user": 0}])
        local = [
            ClaimedFlag(self._tags, code.tau, [sum(column[u :: code.tau]) for u in range(code.tau)])
            for column in (array if code.layout.stores_local_parity else ())
        ]
        verdict = ClaimedFlag(self._tags, code.columns * code.stored_rows - self._dimension)
        return Claim("any array", inputs, [{"data": local, "user": [verdict]}])
