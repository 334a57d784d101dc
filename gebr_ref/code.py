"""The parameters of a GEBR code, and when it is MDS."""

from dataclasses import dataclass
from itertools import islice
from math import isqrt

from .advice import Advice, SettingsError
from .errors import ParameterError, check_range
from .layout import ColumnLayout

CODE_SETTINGS = ("k", "r", "p", "tau", "symbol_bits", "layout", "block_bytes")
MAX_ROWS = 2048
MAX_PARITY = 64
MAX_SYMBOL_BITS = 1 << 23


def is_prime(number: int) -> bool:
    return number > 1 and all(number % factor for factor in range(2, isqrt(number) + 1))


def mds_columns(p: int, tau: int, r: int) -> int:
    """The most columns, k + r, for which the code is MDS."""
    if r == 1:
        return p * tau
    if p == 2:
        return 1
    power = p
    while tau % power == 0:
        power *= p
    return power


def smallest_prime(k: int, r: int, tau: int) -> int:
    """The smallest odd prime that makes the code MDS."""
    p = 3
    while not (is_prime(p) and k + r <= mds_columns(p, tau, r)):
        p += 2
    return p


def _larger_tau(k: int, r: int, p: int) -> list[Advice]:
    """The smallest tau that makes the code MDS with this p, if there is one."""
    taus = (tau for tau in range(1, MAX_ROWS // p + 1) if k + r <= mds_columns(p, tau, r))
    return [Advice(f"--tau {tau} keeps this p", {"tau": tau}) for tau in islice(taus, 1)]


@dataclass(frozen=True, init=False)
class Code:
    """GEBR(p * tau, p, r), shortened to ``k`` data and ``r`` parity columns.

    ``p`` defaults to the smallest odd prime that makes the code MDS. A code that is not MDS can
    be described and studied, but cores and shard files refuse it.
    """

    k: int
    r: int
    p: int
    tau: int
    symbol_bits: int
    layout: ColumnLayout

    def __init__(
        self,
        k: int,
        r: int,
        *,
        p: int | None = None,
        tau: int = 1,
        symbol_bits: int = 1,
        layout: str = "full",
    ) -> None:
        check_range("k", k, 1, MAX_ROWS - 1)
        check_range("r", r, 1, MAX_PARITY)
        check_range("tau", tau, 1, MAX_ROWS // 2)
        check_range("symbol bits", symbol_bits, 1, MAX_SYMBOL_BITS)
        layout = ColumnLayout.named(layout)
        if layout.has_zero_row and tau != 1:
            raise SettingsError(
                f"layout {layout} needs tau = 1, not {tau}",
                Advice("or use layout punctured", {"layout": "punctured"}),
            )
        working = smallest_prime(k, r, tau)
        other_p = [Advice(f"p = {working} works", {"p": working})] * (working * tau <= MAX_ROWS)
        if p is None:
            p = working
        else:
            check_range("p", p, 2, MAX_ROWS)
        if not is_prime(p):
            raise SettingsError(f"p must be a prime, and {p} is not", *other_p)
        if p * tau > MAX_ROWS:
            raise ParameterError(
                f"n = p * tau = {p} * {tau} = {p * tau} rows is past the limit of {MAX_ROWS}; "
                "use a smaller tau, p or k"
            )
        if k + r > p * tau:
            raise SettingsError(
                f"k + r = {k + r} columns is more than n = p * tau = {p * tau}",
                *other_p,
                *([] if layout.has_zero_row else _larger_tau(k, r, p)),
            )
        self.__dict__.update(k=k, r=r, p=p, tau=tau, symbol_bits=symbol_bits, layout=layout)

    def __str__(self) -> str:
        return f"GEBR {self.k}+{self.r} (p={self.p}, tau={self.tau}, layout {self.layout})"

    @property
    def n(self) -> int:
        """Rows in a whole column."""
        return self.p * self.tau

    @property
    def columns(self) -> int:
        return self.k + self.r

    @property
    def data_rows(self) -> int:
        return self.n - self.tau

    @property
    def stored_rows(self) -> int:
        return self.n if self.layout.stores_local_parity else self.data_rows

    @property
    def data_bits(self) -> int:
        return self.k * self.data_rows * self.symbol_bits

    @property
    def block_bits(self) -> int:
        return self.stored_rows * self.symbol_bits

    @property
    def array_bits(self) -> int:
        return self.columns * self.block_bits

    @property
    def overhead(self) -> float:
        """Stored bits per data bit."""
        return self.array_bits / self.data_bits

    @property
    def is_mds(self) -> bool:
        """Whether any r erased columns can be recovered (Theorem 1, and its shortened form)."""
        return self.columns <= mds_columns(self.p, self.tau, self.r)

    def unrecoverable_pair(self) -> tuple[int, int] | None:
        """Two columns that cannot be recovered together, or ``None`` for an MDS code."""
        if self.is_mds:
            return None
        if self.p == 2 and self.tau < self.columns:
            return 0, self.tau
        return 0, mds_columns(self.p, self.tau, self.r)

    def require_mds(self) -> None:
        if pair := self.unrecoverable_pair():
            p = smallest_prime(self.k, self.r, 1)
            raise SettingsError(
                f"{self} is not MDS: columns {pair[0]} and {pair[1]} cannot be recovered when "
                "both are erased",
                *[Advice(f"p = {p} with tau = 1 works", {"p": p, "tau": 1})] * (p <= MAX_ROWS),
                *_larger_tau(self.k, self.r, self.p),
            )
