"""The functions with a pointer for each block, against the numpy model."""

import re
from dataclasses import replace

import numpy as np
import pytest

import gebr_ref as model
from gebr_hdl import Core, generate, write_packages
from gebr_package.c_library import c_values
from gebr_ref import Code
from gebr_ref.block_size import code_from_settings
from support import parallel, succeeds

HARNESS = """
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "m.h"
enum { COLUMNS = M_K + M_R };
/* At an odd address, and with nothing after it, so that the sanitizers see any overrun. */
static uint8_t *taken(size_t size, int reads) {
    uint8_t *block = (uint8_t *)calloc(size + 1, 1) + 1;
    if (reads && fread(block, size, 1, stdin) != 1) exit(0);
    return block;
}
static void give(uint8_t **blocks, int from) {
    for (int j = from; j < COLUMNS; j++)
        if (blocks[j]) fwrite(blocks[j], M_COLUMN_BYTES, 1, stdout);
}
/* Checks the stripe as it is, and again with a bit flipped in each block that has a role. */
static void scrub(uint8_t **blocks, const uint8_t *roles) {
    uint8_t *whole[COLUMNS];
    for (int j = 0; j < COLUMNS; j++) {
        whole[j] = (uint8_t *)memcpy(taken(M_COLUMN_BYTES, 0), blocks[j], M_BLOCK_BYTES);
#if M_COLUMN_BYTES > M_BLOCK_BYTES
        m_local_parity(whole[j]);
#endif
    }
    putchar(m_check((const uint8_t *const *)whole));
    /* With one parity block, the same bit of two blocks would cancel. */
    for (int j = 0, flipped = 4; j < COLUMNS; j++) {
        if (!roles[j]) continue;
        whole[j][rand() % 3 ? rand() % M_COLUMN_BYTES : M_COLUMN_BYTES - 1] ^= flipped;
        if (M_R == 1) flipped = 8;
    }
    putchar(m_check((const uint8_t *const *)whole));
    whole[0] = NULL;
    if (m_check((const uint8_t *const *)whole) != M_UNKNOWN) exit(1);
}
/* Two stripes, with any smaller k and r. It gives the parity, and checks the rest itself. */
static void buffers(void) {
    enum { BYTES = 2 * M_COLUMN_BYTES };
    const uint8_t *const sizes = taken(2, 1);
    const unsigned k = sizes[0], r = sizes[1], lost = (unsigned)rand() % (k + r);
    uint8_t *all[COLUMNS], *kept, *rebuilt[COLUMNS] = {0}, *const zeros = taken(BYTES, 0);
    const uint8_t *const *const blocks = (const uint8_t *const *)all;
    size_t good = 0;
    for (unsigned j = 0; j < k + r; j++) all[j] = taken(BYTES, j < k);
    kept = all[k - 1], all[k - 1] = zeros;
    if (m_parity_buffers(k, r, blocks, all + k, BYTES)) exit(2);
    all[k - 1] = kept;
    if (m_update_buffers(k, r, k - 1, zeros, kept, all + k, BYTES)) exit(3);
    for (unsigned j = k; j < k + r; j++) fwrite(all[j], BYTES, 1, stdout);
    if (m_check_buffers(k, r, blocks, BYTES, &good) || good != BYTES) exit(4);
    all[lost][M_COLUMN_BYTES] ^= 1;
    if (m_check_buffers(k, r, blocks, BYTES, &good) != M_MISMATCH || good != BYTES / 2) exit(5);
    if (r > 1 && m_locate(k, r, blocks, good) != (int)lost) exit(6);
    kept = all[lost], kept[M_COLUMN_BYTES] ^= 1, all[lost] = NULL, rebuilt[lost] = zeros;
    if (m_rebuild_buffers(k, r, blocks, rebuilt, BYTES) || memcmp(zeros, kept, BYTES)) exit(7);
    if (m_rebuild_buffers(k, r, blocks, rebuilt, BYTES - 1) != M_BAD_ARGUMENT) exit(8);
}
int main(void) {
    fprintf(stderr, "%d", (int)M_STACK_BYTES);
    for (;;) {
        uint8_t *blocks[COLUMNS], *wanted[COLUMNS], *roles = taken(COLUMNS + 1, 1);
        for (int j = 0; j < COLUMNS; j++)
            blocks[j] = taken(j < M_K ? M_BLOCK_BYTES : M_COLUMN_BYTES, j < M_K);
        m_parity((const uint8_t *const *)blocks, blocks + M_K);
        give(blocks, M_K);
        uint8_t *newer = taken(M_BLOCK_BYTES, 1);
        if (m_update(M_K, newer, newer, blocks + M_K) != -1) return 1;
        putchar(m_update(roles[COLUMNS], blocks[roles[COLUMNS]], newer, blocks + M_K));
        give(blocks, M_K);
        blocks[roles[COLUMNS]] = newer;
        scrub(blocks, roles);
        for (int j = 0; j < COLUMNS; j++) {
            wanted[j] = roles[j] == 2 ? taken(M_COLUMN_BYTES, 0) : NULL;
            if (roles[j]) blocks[j] = NULL;
        }
        putchar(m_rebuild((const uint8_t *const *)blocks, wanted));
        give(wanted, 0);
        buffers();
    }
}
"""


def blocks_of(k, r, w, **options):
    return Core("checker", Code(k, r, symbol_bits=w, **options), arch="stream", data_width=64)


CLEAN, UNKNOWN = 255, 254
STRICT = "-std=c99 -pedantic -Wall -Wextra -Werror"
SANITIZED = "-fsanitize=address,undefined -fno-sanitize-recover=all"
FULL, PUNCTURED = (
    parallel("checker", 3, 2, w=1024),
    parallel("checker", 2, 3, p=3, tau=3, w=256, layout="punctured"),
)
BLAUM_ROTH, LONG = (
    parallel("checker", 4, 3, w=24, layout="br"),
    parallel("checker", 3, 5, p=37, w=128),
)
TILED = blocks_of(3, 2, w=16384)
# The widest vectors, which the compiler makes of narrower ones on any processor.
AS_AVX512 = "-D__AVX512F__ -Wno-psabi"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("core", "build"),
    [
        (FULL, f"gcc -O1 -march=native {SANITIZED}"),
        (FULL, f"clang -O1 -march=native {SANITIZED}"),
        (PUNCTURED, f"gcc -O1 -DM_PORTABLE {SANITIZED}"),
        (PUNCTURED, "clang -O3 -march=native"),
        (BLAUM_ROTH, f"clang -O1 -DM_PORTABLE {SANITIZED}"),
        (BLAUM_ROTH, "gcc -O3"),
        (LONG, "gcc -Os"),
        (parallel("checker", 10, 4, w=256, layout="punctured"), "gcc -O3 -march=native"),
        (LONG, f"clang -O1 {AS_AVX512}"),
        (TILED, f"gcc -O1 {AS_AVX512}"),
        (TILED, f"clang -O1 {SANITIZED}"),
        (blocks_of(37, 4, p=67, w=128, layout="punctured"), "gcc -O3 -march=native"),
        (blocks_of(33, 2, p=43, w=64, layout="br"), f"gcc -O1 {AS_AVX512} {SANITIZED}"),
        (blocks_of(20, 7, p=37, w=512, layout="br"), "clang -O2"),
        (blocks_of(10, 4, w=2048, layout="punctured"), f"clang -O3 {AS_AVX512}"),
        (blocks_of(5, 4, p=3, tau=9, w=4096), f"gcc -O1 {SANITIZED}"),
        (blocks_of(4, 3, w=8192, layout="br"), "gcc -O2 -march=native"),
        (blocks_of(30, 3, p=131, w=1536, layout="punctured"), "clang -O2 -march=native"),
        (blocks_of(3, 1, w=1024, layout="br"), "gcc -O2"),
        (blocks_of(11, 1, p=37, w=256, layout="punctured"), "gcc -O3 -march=native"),
        (blocks_of(9, 8, p=19, w=64), f"gcc -O2 {AS_AVX512}"),
    ],
    ids=range(21),
)
def test_parity_update_check_and_rebuild(core, build, tmp_path):
    write_packages([generate(core, "m")], tmp_path)
    (tmp_path / "main.c").write_text(HARNESS)
    succeeds(*f"{build} {STRICT} -fstack-usage -c m.c".split(), cwd=tmp_path)
    # The bound on the stack must hold for a caller that is built with other flags.
    succeeds(*f"{build} {STRICT} -Os -DM_PORTABLE -c main.c".split(), cwd=tmp_path)
    succeeds(*f"{build} m.o main.o".split(), cwd=tmp_path)
    code, rng, sent, expected = core.code, np.random.default_rng(1), b"", b""
    for trial in range(24):
        newer, *data = rng.integers(
            256, size=(code.k + 1, code.data_rows, code.symbol_bits // 8), dtype=np.uint8
        )
        column, roles = int(rng.integers(code.k)), np.zeros(code.columns, np.uint8)
        lost = rng.permutation(code.columns)[: trial % (code.r + 2)]
        roles[lost] = rng.choice([1, 2, 2], len(lost))
        sent += roles.tobytes() + bytes([column]) + np.array([*data, newer]).tobytes()
        expected += model.encode(code, data)[code.k :].tobytes()
        data[column] = newer
        array, is_unrecoverable = model.encode(code, data), len(lost) > code.r
        expected += b"\0" + array[code.k :].tobytes()
        verdict = UNKNOWN if len(lost) > 1 else next(iter(lost), CLEAN)
        if code.r == 1 and len(lost):
            verdict = UNKNOWN
        expected += bytes([CLEAN, verdict, 255 * is_unrecoverable])
        expected += (array[roles == 2] * (not is_unrecoverable)).tobytes()
        small = replace(code, k=int(rng.integers(code.k)) + 1, r=trial % code.r + 1)
        stripes = [model.encode(small, part[: small.k]) for part in (data, data[::-1])]
        buffers = np.stack(stripes, axis=1)
        sent += bytes([small.k, small.r]) + buffers[: small.k].tobytes()
        expected += buffers[small.k :].tobytes()
    (tmp_path / "in").write_bytes(sent)
    stated = succeeds("sh", "-c", "./a.out <in >out", cwd=tmp_path, ASAN_OPTIONS="detect_leaks=0")
    assert (tmp_path / "out").read_bytes() == expected
    if SANITIZED not in build:
        frames = re.findall(r":([\w.]+)\t(\d+)\t", (tmp_path / "m.su").read_text())
        sizes = {name.partition(".")[0]: int(size) for name, size in frames}
        update, run, parity, solve_parity, check = (
            sizes.pop(name, 0) for name in ("update", "run", "make_parity", "solve_parity", "check")
        )
        deepest = max(run, check, update, parity + (solve_parity or run))
        outer = max(size for name, size in sizes.items() if name.startswith("m_"))
        inner = sum(size for name, size in sizes.items() if not name.startswith("m_"))
        # The check of a long buffer is three calls deep, of which only one has a list of blocks.
        assert outer + sizes["m_check_buffers"] + deepest + inner <= int(stated)


@pytest.mark.parametrize(
    ("k", "r", "block_bytes", "by_vectors", "tile_bytes", "gathers"),
    [
        (10, 4, 1024, None, None, True),
        (10, 4, 2048, "tiles", 128, True),
        (10, 4, 8192, "tiles", 512, True),
        (10, 4, 16384, "tiles", 512, False),
        (10, 5, 16384, "tiles", 256, False),
        (50, 4, 1024, None, None, False),
        (50, 4, 2048, "long", None, False),
        (50, 4, 16384, "long", None, False),
        (50, 4, 32768, "tiles", 64, False),
        (50, 6, 32768, "tiles", 64, False),
        (50, 7, 32768, None, None, False),
    ],
)
def test_how_the_work_is_cut(k, r, block_bytes, by_vectors, tile_bytes, gathers):
    values = c_values(code_from_settings({"k": k, "r": r, "block_bytes": block_bytes}))
    assert (values["by_vectors"], values.get("tile_bytes")) == (by_vectors, tile_bytes)
    assert values["gathers"] == gathers and values["stack_bytes"] <= 128 << 10


def test_local_parity(tmp_path):
    write_packages([generate(parallel("checker", 1, 1, w=8), "m")], tmp_path)
    main = "int main(void) { uint8_t c[] = {1, 6, 0}; m_local_parity(c); return c[2] != 7; }"
    (tmp_path / "main.c").write_text(f'#include "m.c"\n{main}\n')
    succeeds("sh", "-c", "gcc main.c && ./a.out", cwd=tmp_path)
