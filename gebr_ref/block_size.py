"""Codes whose blocks hold a given number of bytes."""

from collections.abc import Mapping
from itertools import islice
from math import gcd, prod
from typing import Any

from .advice import Advice, SettingsError
from .code import MAX_ROWS, MAX_SYMBOL_BITS, Code, is_prime, mds_columns
from .errors import ParameterError, check_range

# A symbol that is a multiple of this suits every usual bus and vector width.
_WIDEST_USEFUL_BYTES = 64
_USUAL_BLOCK_BYTES = 4096


def _shapes(code: Code, p: int | None, tau: int | None) -> list[tuple[int, int]]:
    """Each MDS (p, tau) that keeps whichever of them is given."""
    primes = [p] if p else filter(is_prime, range(3, MAX_ROWS))
    return [
        (prime, times)
        for prime in primes
        for times in (
            [tau] if tau else [1] if code.layout.has_zero_row else range(1, MAX_ROWS // prime + 1)
        )
        if prime * times <= MAX_ROWS and code.columns <= mds_columns(prime, times, code.r)
    ]


def as_several_stripes(size: int) -> list[Advice]:
    """How a block of ``size`` bytes is carried by a code that cannot hold it whole."""
    part = gcd(size, _USUAL_BLOCK_BYTES)
    part = part if part < size else part // 2
    if not part:
        return []
    text = f"send it as {size // part} stripes, one after another, with --block-bytes {part}"
    return [Advice(text, {"block_bytes": part})]


def _keeping_block_or_bus(shapes: list[tuple[int, int]], size: int, bus: int) -> list[Advice]:
    """First what keeps both, then what keeps the block, and then the bus."""

    def fits(size: int, bus: int) -> bool:
        best = _best_shape(shapes, size)
        return best is not None and best[2] % bus == 0

    both = (
        Advice(f"--p {p} --tau {tau} keeps the block and the bus", {"p": p, "tau": tau})
        for p, tau in sorted(shapes, key=prod)
        if 8 * size % ((p - 1) * tau * bus) == 0
    )
    narrower = (
        Advice(f"--data-width {width} keeps the block", {"data_width": width})
        for width in range(bus - 8, 0, -8)
        if fits(size, width)
    )
    larger = (
        Advice(f"--block-bytes {size << shift} keeps the bus", {"block_bytes": size << shift})
        for shift in range(1, 7)
        if fits(size << shift, bus)
    )
    return [advice for choices in (both, narrower, larger) for advice in islice(choices, 1)]


def code_from_settings(settings: Mapping[str, Any], word_bits: int = 1) -> Code:
    """As :class:`Code`, but ``block_bytes`` may stand for the symbol size, and for p and tau.

    The choice depends on nothing else, so that cores, files and C that are given the same agree.
    It is refused if its symbol is no multiple of ``word_bits``.
    """
    given = dict(settings)
    size = given.pop("block_bytes", None)
    if size is None:
        return Code(**given)
    if "symbol_bits" in given:
        raise ParameterError(
            "--block-bytes sets the symbol size, so give no --symbol-bits beside it"
        )
    if type(size) is int and size > MAX_SYMBOL_BITS // 8:
        problem = f"a block may hold up to {MAX_SYMBOL_BITS // 8} bytes, not {size}"
        raise SettingsError(problem, *as_several_stripes(size))
    check_range("the bytes in a block", size, 1, MAX_SYMBOL_BITS // 8)
    # With p given and tau still open, the code may need a tau above 1 to exist at all.
    plain = Code(**{name: value for name, value in given.items() if name != "p" or "tau" in given})
    if "p" in given:
        Code(1, 1, p=given["p"])
    shapes = _shapes(plain, given.get("p"), given.get("tau"))
    if not shapes:
        Code(**given).require_mds()
    chosen = _best_shape(shapes, size)
    if not chosen or chosen[2] % word_bits:
        step = max(8, word_bits // 8) * min((p - 1) * tau for p, tau in shapes)
        lower = max(size // step, 1) * step
        problem = (
            f"blocks of {size} bytes have symbols of {chosen[2]} bits, "
            f"which is no multiple of {word_bits}"
            if chosen
            else f"no MDS {plain.k}+{plain.r} code of these settings has blocks of {size} bytes "
            "in symbols of whole bytes"
        )
        sizes = ({"block_bytes": lower}, {"block_bytes": lower + step})
        advice = _keeping_block_or_bus(shapes, size, word_bits) if chosen else []
        # Whoever has blocks of a power of two can take no size that is merely near it.
        if not advice or size & size - 1:
            advice.append(Advice(f"{lower} and {lower + step} work", *sizes))
        raise SettingsError(problem, *advice)
    p, tau, bits = chosen
    return Code(plain.k, plain.r, p=p, tau=tau, symbol_bits=bits, layout=plain.layout)


def _best_shape(shapes: list[tuple[int, int]], size: int) -> tuple[int, int, int] | None:
    """p, tau and the bits in a symbol."""
    exact = [
        (p, tau, 8 * size // ((p - 1) * tau))
        for p, tau in shapes
        if 8 * size % ((p - 1) * tau) == 0
    ]
    # A block that is too small for symbols of whole bytes is a chip's share of a memory word.
    usable = [(p, tau, bits) for p, tau, bits in exact if bits % 8 == 0 or bits < 8]

    def rank(shape: tuple[int, int, int]) -> tuple[int, int]:
        p, tau, bits = shape
        alignment = min(bits & -bits, 8 * _WIDEST_USEFUL_BYTES)
        return -alignment, p * tau

    return min(usable, key=rank, default=None)
