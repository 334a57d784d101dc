// Times the generated library m beside ISA-L, in turns, and prints the best GB/s of each job.
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "m.h"

enum { K = M_K, R = M_R, BLOCK = M_BLOCK_BYTES, TURNS = 60, CALLS = 1 + (1 << 25) / K / BLOCK };
enum { ISAL_PARITY, ISAL_REBUILD, PARITY, REBUILD, ENCODE, DECODE, UPDATE, JOBS };
static const char *const NAMES[] = {"isal_parity", "isal_rebuild", "parity", "rebuild",
                                    "encode",      "decode",       "update"};

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static uint8_t *buffer(size_t size) { return memset(aligned_alloc(64, size), 0, size); }

int main(int count, char **words) {
    if (count != 2) return puts("give the path of ISA-L"), 1;
    void *isal = dlopen(words[1], RTLD_LAZY);
    if (!isal) return puts(dlerror()), 1;
    void (*cauchy)(uint8_t *, int, int) = dlsym(isal, "gf_gen_cauchy1_matrix");
    int (*invert)(uint8_t *, uint8_t *, int) = dlsym(isal, "gf_invert_matrix");
    void (*tables)(int, int, uint8_t *, uint8_t *) = dlsym(isal, "ec_init_tables");
    void (*multiply)(int, int, int, uint8_t *, uint8_t **, uint8_t **) = dlsym(isal, "ec_encode_data");

    uint8_t *data = buffer(M_DATA_BYTES), *array = buffer(M_ARRAY_BYTES), erased[64] = {(1 << R) - 1};
    uint8_t *ours[K + R], *theirs[K + R], *survivors[K + R], *rebuilt[K + R] = {0};
    for (size_t at = 0; at < M_DATA_BYTES; at++) data[at] = rand();
    for (int j = 0; j < K + R; j++) {
        ours[j] = j < K ? data + j * BLOCK : buffer(M_COLUMN_BYTES);
        theirs[j] = j < K ? ours[j] : buffer(BLOCK);
        survivors[j] = j < R ? NULL : ours[j];
        if (j < R) rebuilt[j] = buffer(M_COLUMN_BYTES);
    }
    // ISA-L's matrix is inverted and its tables are made outside the timing.
    static uint8_t matrix[(K + R) * K], inverse[K * K], encoding[32 * K * R], decoding[32 * K * R];
    cauchy(matrix, K + R, K);
    tables(K, R, matrix + K * K, encoding);
    invert(matrix + R * K, inverse, K);
    tables(K, R, inverse, decoding);

    double best[JOBS] = {0};
    for (int turn = 0; turn < TURNS; turn++) {
        for (int job = 0; job < JOBS; job++) {
            memset(rebuilt[0], 0, BLOCK);
            const double start = now();
            for (int call = 0; call < CALLS; call++) {
                if (job == ISAL_PARITY) multiply(BLOCK, K, R, encoding, theirs, theirs + K);
                if (job == ISAL_REBUILD) multiply(BLOCK, K, R, decoding, theirs + R, rebuilt);
                if (job == PARITY) m_parity((const uint8_t *const *)ours, ours + K);
                if (job == REBUILD) m_rebuild((const uint8_t *const *)survivors, rebuilt);
                if (job == ENCODE) m_encode(data, array);
                if (job == DECODE) m_decode(array, erased);
                if (job == UPDATE) m_update(1, ours[0], ours[1], ours + K);
            }
            const double speed = 1e-9 * CALLS * BLOCK * (job == UPDATE ? 1 : K) / (now() - start);
            if (speed > best[job]) best[job] = speed;
            const uint8_t *first = job == DECODE ? array : job == ISAL_REBUILD || job == REBUILD ? rebuilt[0] : data;
            if (memcmp(first, data, BLOCK)) return printf("%s is wrong\n", NAMES[job]), 1;
        }
    }
    for (int job = 0; job < JOBS; job++) printf("%s %.2f\n", NAMES[job], best[job]);
}
