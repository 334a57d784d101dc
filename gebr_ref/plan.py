"""What a code costs, and which other choices of p and tau serve the same k and r."""

from itertools import islice
from typing import Any

from .code import MAX_ROWS, Code, is_prime, mds_columns, smallest_prime


def summary(code: Code) -> dict[str, Any]:
    local = code.layout.stores_local_parity
    return {
        "k": code.k,
        "r": code.r,
        "p": code.p,
        "tau": code.tau,
        "n": code.n,
        "layout": code.layout,
        "symbol_bits": code.symbol_bits,
        "mds": code.is_mds,
        "unrecoverable_pair": code.unrecoverable_pair(),
        "data_rows": code.data_rows,
        "stored_rows": code.stored_rows,
        "data_bits": code.data_bits,
        "array_bits": code.array_bits,
        "block_bytes": code.data_bits / code.k / 8,
        "stored_block_bytes": code.block_bits / 8,
        "stripe_bytes": code.data_bits / 8,
        "stored_stripe_bytes": code.array_bits / 8,
        "overhead": round(code.overhead, 4),
        "reed_solomon_overhead": round(code.columns / code.k, 4),
        "repair_reads": code.p - 1 if local else None,
        "burst": code.tau if local else 0,
    }


def alternatives(code: Code) -> list[Code]:
    """Other MDS codes with the same k, r and layout, fewest rows first."""
    first = smallest_prime(code.k, code.r, 1)
    choices = {(p, 1) for p in islice(filter(is_prime, range(first, MAX_ROWS)), 3)}
    if not code.layout.has_zero_row:
        choices |= {(first, tau) for tau in (2, 4, 8)}
        for p in islice(filter(is_prime, range(3, first)), 3):
            tau = p
            while mds_columns(p, tau, code.r) < code.columns:
                tau *= p
            choices.add((p, tau))
    return [
        Code(code.k, code.r, p=p, tau=tau, symbol_bits=code.symbol_bits, layout=code.layout)
        for p, tau in sorted(choices - {(code.p, code.tau)}, key=lambda c: (c[0] * c[1], c))
        if p * tau <= MAX_ROWS
    ]
