"""Traffic for the encoders."""

from dataclasses import replace

from gebr_ref.ring import Symbols

from .cases import Case, encode_case, packet_case
from .patterns import Pattern
from .traffic import Traffic


class EncoderTraffic(Traffic):
    def _case(self, pattern: Pattern, data: Symbols, corrupt: bool) -> Case:
        return encode_case(self.core, data)

    def mixed(self, count: int) -> list[Case]:
        return self.steady(count)


class StreamEncoderTraffic(EncoderTraffic):
    def mixed(self, count: int) -> list[Case]:
        """Packets of awkward lengths."""
        stripe, beat = self.code.data_bits // 8, self.core.options["data_width"] // 8
        lengths = [1, stripe + 1, 2 * stripe, stripe - 1, 0, beat, self.code.block_bits // 8]
        lengths += self.rng.integers(1, stripe + 1, size=count).tolist()
        cases = [packet_case(self.core, self.rng.bytes(size)) for size in lengths[:count]]
        for size in (stripe, stripe - beat, 2 * stripe)[: count // 2]:
            cases.insert(2, self._with_null_end(packet_case(self.core, self.rng.bytes(size))))
        return cases

    @staticmethod
    def _with_null_end(case: Case) -> Case:
        """The same packet, with its ``tlast`` on a further beat that keeps no byte."""
        *body, final = case.inputs
        inputs = [*body, final | {"last": 0}, final | {"keep": 0}] if final["keep"] else case.inputs
        return replace(case, name=f"{case.name} and a null beat", inputs=inputs)

    def _samples(self) -> list[Case]:
        return self.steady(1) + self.mixed(2)[1:2]

    def _scribbled(self, case: Case) -> Case:
        k = case.inputs[0].get("cfg_k") or self.code.k
        size = self.code.data_bits // self.code.k * k // self.core.options["data_width"]
        for start in range(0, len(case.inputs), size):
            self._scribble_settings(case.inputs[start : start + size])
        return case
