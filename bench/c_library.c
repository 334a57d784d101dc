// Times the generated library m beside ISA-L, in turns, and prints the best GB/s of each job.
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "m.h"

// Each call takes the next of STRIPES stripes. With many, its data is in no cache.
enum { K = M_K, R = M_R, BLOCK = M_BLOCK_BYTES, TURNS = 40, CALLS = 1 + (1 << 24) / K / BLOCK };
// R data blocks from LOST on are lost. In the middle of a long stripe they cost gebr the most,
// since it sums columns in groups. ISA-L's time is the same for any.
enum { LOST = (K - R) / 2 };
enum { ISAL_PARITY, ISAL_REBUILD, PARITY, REBUILD, CHECK, ENCODE, DECODE, UPDATE, JOBS };
static const char *const NAMES[] = {"isal_parity", "isal_rebuild", "parity", "rebuild",
                                    "check",       "encode",       "decode", "update"};

typedef struct {
    uint8_t *data, *array, *ours[K + R], *theirs[K + R];
    uint8_t *our_survivors[K + R], *their_survivors[K], *rebuilt[K + R];
} stripe;

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static uint8_t *buffer(size_t size) { return memset(aligned_alloc(64, size), 0, size); }

int main(int count, char **words) {
    if (count != 3) return puts("give the path of ISA-L, and the bytes between two blocks"), 1;
    const size_t pitch = BLOCK + atoi(words[2]);
    void *isal = dlopen(words[1], RTLD_LAZY);
    if (!isal) return puts(dlerror()), 1;
    void (*cauchy)(uint8_t *, int, int) = dlsym(isal, "gf_gen_cauchy1_matrix");
    int (*invert)(uint8_t *, uint8_t *, int) = dlsym(isal, "gf_invert_matrix");
    void (*tables)(int, int, uint8_t *, uint8_t *) = dlsym(isal, "ec_init_tables");
    void (*multiply)(int, int, int, uint8_t *, uint8_t **, uint8_t **) = dlsym(isal, "ec_encode_data");

    // ISA-L's matrix is inverted and its tables are made outside the timing.
    static uint8_t matrix[(K + R) * K], inverse[K * K], encoding[32 * K * R], decoding[32 * K * R];
    cauchy(matrix, K + R, K);
    tables(K, R, matrix + K * K, encoding);
    memmove(matrix + LOST * K, matrix + (LOST + R) * K, (K - LOST) * K);
    invert(matrix, inverse, K);
    tables(K, R, inverse + LOST * K, decoding);

    static stripe stripes[STRIPES];
    for (stripe *s = stripes; s < stripes + STRIPES; s++) {
        s->data = buffer(K * pitch), s->array = buffer(M_ARRAY_BYTES);
        for (size_t at = 0; at < K * pitch; at++) s->data[at] = s == stripes ? rand() : stripes->data[at];
        for (int j = 0; j < K + R; j++) {
            s->ours[j] = j < K ? s->data + j * pitch : buffer(M_COLUMN_BYTES);
            s->theirs[j] = j < K ? s->ours[j] : buffer(BLOCK);
            if (j >= LOST && j < LOST + R) s->rebuilt[j] = buffer(M_COLUMN_BYTES);
            else s->our_survivors[j] = s->ours[j], s->their_survivors[j < LOST ? j : j - R] = s->theirs[j];
        }
        multiply(BLOCK, K, R, encoding, s->theirs, s->theirs + K);
        m_parity((const uint8_t *const *)s->ours, s->ours + K);
        m_encode(s->data, s->array);
    }

    uint8_t erased[64] = {0};
    for (int j = LOST; j < LOST + R; j++) erased[j / 8] |= 1 << j % 8;
    double best[JOBS] = {0};
    size_t calls = 0;
    for (int turn = 0; turn < TURNS; turn++) {
        for (int job = 0; job < JOBS; job++) {
            stripe *const first = stripes + calls % STRIPES;
            int is_wrong = 0;
            uint8_t *const decoded = first->array + LOST * M_COLUMN_BYTES;
            memset(first->rebuilt[LOST], 0, BLOCK);
            if (job == DECODE) memset(decoded, 0, BLOCK);
            const double start = now();
            for (int call = 0; call < CALLS; call++) {
                stripe *const s = stripes + calls++ % STRIPES;
                if (job == ISAL_PARITY) multiply(BLOCK, K, R, encoding, s->theirs, s->theirs + K);
                if (job == ISAL_REBUILD) multiply(BLOCK, K, R, decoding, s->their_survivors, s->rebuilt + LOST);
                if (job == PARITY) m_parity((const uint8_t *const *)s->ours, s->ours + K);
                if (job == REBUILD) m_rebuild((const uint8_t *const *)s->our_survivors, s->rebuilt);
                if (job == CHECK) is_wrong |= m_check((const uint8_t *const *)s->ours) != M_CLEAN;
                if (job == ENCODE) m_encode(s->data, s->array);
                if (job == DECODE) m_decode(s->array, erased);
                // Into blocks that nothing reads, so that the parity stays right.
                if (job == UPDATE) m_update(1, s->ours[0], s->ours[1], s->rebuilt + LOST);
            }
            const double speed = 1e-9 * CALLS * BLOCK * (job == UPDATE ? 1 : K) / (now() - start);
            if (speed > best[job]) best[job] = speed;
            if (job == DECODE) is_wrong |= memcmp(decoded, first->data + LOST * BLOCK, BLOCK);
            if (job == ISAL_REBUILD || job == REBUILD) is_wrong |= memcmp(first->rebuilt[LOST], first->ours[LOST], BLOCK);
            if (is_wrong) return printf("%s is wrong\n", NAMES[job]), 1;
        }
    }
    for (int job = 0; job < JOBS; job++) printf("%s %.2f\n", NAMES[job], best[job]);
}
