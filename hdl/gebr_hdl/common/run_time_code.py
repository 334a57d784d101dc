"""The inputs ``cfg_k`` and ``cfg_r``, which choose a smaller code from one stripe to the next."""

from amaranth.hdl import Cat, Const, Mux, Value
from amaranth.lib import data

from gebr_ref import Code

from ..component import Fields
from .lookup import at_least


def code_settings(code: Code) -> Fields:
    return {
        f"cfg_{name}": (
            most.bit_length(),
            f"{name}, 1 to {most}, read as a stripe opens; 0: {most}",
        )
        for name, most in (("k", code.k), ("r", code.r))
    }


def resolved(setting: Value, most: int) -> Value:
    """Zero, or too large a number, means the generated one."""
    return Mux(~setting.any() | at_least(setting, most + 1), most, setting)


def has_settings(beat: data.View) -> bool:
    return "cfg_k" in beat.shape().members


def code_size(code: Code, beat: data.View) -> tuple[Value, Value]:
    """k and r of a beat's stripe, from fields that are already resolved."""
    return (beat.cfg_k, beat.cfg_r) if has_settings(beat) else (Const(code.k), Const(code.r))


def columns_in_use(code: Code, beat: data.View) -> Value:
    """Bit j: the code of the beat's stripe has a column j."""
    if not has_settings(beat):
        return Const((1 << code.columns) - 1)
    count = beat.cfg_k + beat.cfg_r
    return Cat(at_least(count, j + 1) for j in range(code.columns))
