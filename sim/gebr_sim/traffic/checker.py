"""Traffic for the checkers."""

from collections.abc import Iterator

import gebr_ref as model
from gebr_ref.ring import Symbols

from .cases import BAD_FRAMING, Beat, Case, check_case
from .framing_errors import FramingErrors
from .patterns import Pattern
from .traffic import Traffic


class CheckerTraffic(Traffic):
    def _case(self, pattern: Pattern, data: Symbols, corrupt: bool) -> Case:
        array = model.encode(self.code, data)
        if corrupt:
            self._corrupt(array)
        return check_case(self.core, array, self._order())

    def _flawed(self) -> Iterator[Case]:
        yield self.case(corrupt=True)

    def mixed(self, count: int) -> list[Case]:
        return [self.case(corrupt=at % 3 > 0) for at in range(count)]


class StreamCheckerTraffic(CheckerTraffic):
    def misframed(self) -> list[Case]:
        def flagged(name: str, inputs: list[Beat]) -> Case:
            return Case(name, inputs, [{"data": 0, "user": BAD_FRAMING | 1}])

        framing_errors = FramingErrors(self.core, self.case().inputs, flagged)
        found = [*framing_errors.of_blocks("id"), *framing_errors.of_columns()]
        return [case for bad in found for case in (bad, self.case())]
