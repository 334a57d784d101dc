"""What becomes of a word whose corrupt columns hold random bits, past the guarantee too.

Both codes are linear, so each trial damages the all-zero word.
"""

from collections import Counter
from math import comb
from typing import Any

import numpy as np
from reedsolo import ReedSolomonError, RSCodec

from gebr_ref import Code, diagnose

TRIALS = 4000
# GEBR 10+4 stores 1.49 bits for each of data, and Reed-Solomon 10+5 stores 1.5.
_K, _R, _RIVAL_R = 10, 4, 5
JOBS = [(bits, corrupt) for bits in (1, 8) for corrupt in (2, 4, 5, 8)]


def _errors(
    rng: np.random.Generator, columns: int, corrupt: int, size: int, bits: int
) -> np.ndarray:
    errors = np.zeros((columns, size), np.uint8)
    for j in rng.choice(columns, corrupt, replace=False):
        while not errors[j].any():
            errors[j] = rng.integers(1 << bits, size=size)
    return errors


def gebr_outcomes(code: Code, corrupt: int, trials: int) -> Counter[str]:
    rng, outcomes = np.random.default_rng(1), Counter[str]()
    for _ in range(trials):
        errors = _errors(rng, code.columns, corrupt, code.stored_rows, code.symbol_bits)
        array = diagnose(code, errors).array
        outcomes["flagged" if array is None else "wrong" if array.any() else "corrected"] += 1
    return outcomes


def gebr_theory(code: Code, corrupt: int) -> float:
    """The chance of a wrong codeword, taking what hidden columns leave in a syndrome as random."""
    values = 2 ** (code.data_rows * code.symbol_bits)
    hides, total = (values - 1) / (2**code.block_bits - 1), 0.0
    for failing in range(min(corrupt - 1, code.r) + 1):
        hidden, spare = corrupt - failing, code.r - failing
        if spare < 2:
            deceives = (hidden > spare) / values**spare
        else:
            suspects = code.columns - failing - hidden * (hidden == spare)
            deceives = (hidden >= spare) * suspects / values ** (spare - 1)
        total += comb(corrupt, failing) * (1 - hides) ** failing * hides**hidden * deceives
    return total


def rival_outcomes(k: int, r: int, size: int, corrupt: int, trials: int) -> Counter[str]:
    """A column has ``size`` bytes, each in a Reed-Solomon word of its own. Any of them may flag."""
    rng, outcomes, codec = np.random.default_rng(1), Counter[str](), RSCodec(r)
    for _ in range(trials):
        words = _errors(rng, k + r, corrupt, size, 8).T
        try:
            decoded = [codec.decode(word.tobytes())[1] for word in words]
        except ReedSolomonError:
            outcomes["flagged"] += 1
        else:
            outcomes["wrong" if any(map(any, decoded)) else "corrected"] += 1
    return outcomes


def rival_theory(k: int, r: int, size: int, corrupt: int) -> float:
    """Likewise: each word's syndrome must be that of r / 2 errors or fewer."""
    if corrupt <= r - r // 2:
        return 0
    return (sum(comb(k + r, count) * 255**count for count in range(r // 2 + 1)) / 256**r) ** size


def measure(job: tuple[int, int]) -> dict[str, Any]:
    bits, corrupt = job
    code = Code(_K, _R, symbol_bits=bits)
    rival = (_K, _RIVAL_R, code.data_rows * bits // 8, corrupt)
    return {
        "symbol_bits": bits,
        "corrupt": corrupt,
        "trials": TRIALS,
        "gebr": {**gebr_outcomes(code, corrupt, TRIALS), "theory": gebr_theory(code, corrupt)},
        "rival": {**rival_outcomes(*rival, TRIALS), "theory": rival_theory(*rival)},
    }
