"""The examples of M. Blaum, "On Generalized Expanded Blaum-Roth Codes" (arXiv 2104.06426).

The paper's GEBR(n, p, r) has n x n arrays, with n = p * tau. Its a[u, v], in row u and column v, is
array[v, u] here. Run this with `python replay.py`; the cores need the extra `sim`.
"""

import numpy as np

from gebr_ref import Code, encode, is_codeword, null_solution
from gebr_sim import SimEngine

EXAMPLE_2 = "010100 101110 101000 001111 111100 100001"
EXAMPLE_3 = "011110 111001 101110 011110 111001 101110"
EXAMPLE_4 = (
    "001100101 010011001 011011110 011111111 100010011 100001110 010011010 110001010 111010000"
)


def gebr(n: int, p: int, r: int) -> Code:
    return Code(n - r, r, p=p, tau=n // p)


def parsed(rows: str) -> np.ndarray:
    return np.array([[int(bit) for bit in row] for row in rows.split()], np.uint8).T


def show(title: str, *arrays: np.ndarray) -> None:
    print(f"\n{title}")
    for rows in zip(*(array.T for array in arrays), strict=True):
        print("  " + "     ".join(" ".join(map(str, row)) for row in rows))


def second_solution(code: Code, array: np.ndarray) -> np.ndarray:
    """The proof's x(a), for which (1 + a^i) x(a) = 0, is added to two columns that are i apart."""
    other = array.copy()
    other[list(code.unrecoverable_pair())] ^= null_solution(code)
    assert is_codeword(code, array) and is_codeword(code, other) and (other != array).any()
    return other


def through_cores(engine: SimEngine, code: Code, array: np.ndarray, erased: list[int]) -> None:
    """A core's symbols have a further axis, for their bits. Here all eight bits are alike."""
    wide = array[:, :, None] * np.uint8(0xFF)
    assert (engine.encode(code, wide[: code.k, : code.data_rows]) == wide).all()
    damaged = wide.copy()
    damaged[erased] = 0
    assert (engine.decode(code, damaged, erased) == wide).all()
    name = f"GEBR({code.n}, {code.p}, {code.r}), tau = {code.tau}"
    print(f"  {name}: the encoder gives that array, and the decoder rebuilds columns {erased}")


def main() -> None:
    ebr, ninth = gebr(5, 5, 2), gebr(9, 3, 3)
    first = encode(ebr, parsed("101 011 110 001"))
    show("Example 1: GEBR(5, 5, 2) has tau = 1, so it is an EBR code. One of its arrays:", first)
    for number, p, rows in ((2, 3, EXAMPLE_2), (3, 2, EXAMPLE_3)):
        code, array = gebr(6, p, 2), parsed(rows)
        title = f"Example {number}: GEBR(6, {p}, 2) is not MDS. These differ only in columns"
        show(f"{title} {code.unrecoverable_pair()}:", array, second_solution(code, array))
    fourth = encode(ninth, parsed(EXAMPLE_4)[: ninth.k, : ninth.data_rows])
    assert (fourth == parsed(EXAMPLE_4)).all()
    show("Example 4: GEBR(9, 3, 3) has tau = 3. Encoding its top left 6 x 6 bits gives:", fourth)

    print("\nTheorem 1: GEBR(n, p, r) is MDS if and only if p is odd and tau = p^j.")
    for p in (2, 3, 5):
        taus = [tau for tau in range(2 if p == 2 else 1, 28) if gebr(p * tau, p, 2).is_mds]
        print(f"  with p = {p} and tau up to 27, it is MDS for tau in {taus}")

    print("\nThe generated Verilog, in Verilator. gebr builds cores only for MDS codes.")
    with SimEngine() as engine:
        through_cores(engine, ebr, first, [0, 3])
        through_cores(engine, ninth, fourth, [0, 3, 7])
    print("PASS")


if __name__ == "__main__":
    main()
