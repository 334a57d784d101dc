/* A volume on the images drive00 to drive13. Its block n is on drive n % K, in stripe n / K.
 *
 *   volume write     makes the images from stdin
 *   volume N         replaces block N with stdin
 *   volume check     checks the parity
 *   volume read      writes the volume to stdout, with any four images missing
 *
 * With a second argument, the C library does the work in place of the core. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "system.h"

enum { K = RAID_K, R = RAID_R, DRIVES = K + R, BLOCK = RAID_BLOCK_BYTES, MOST_BYTES = 1 << 20 };
static raid_device device;
static int has_core;
static uint8_t *drives[DRIVES];

/* The driver's calls and the library's take the same arguments. */
#define JOB(job, ...) (has_core ? raid_run_##job(&device, K, R, __VA_ARGS__) : raid_##job##_buffers(K, R, __VA_ARGS__))

static FILE *image(int drive, const char *mode) {
    char name[24];
    sprintf(name, "drive%02d", drive);
    return fopen(name, mode);
}

/* Returns how many bytes it has read. */
static size_t load(int drive, long offset, size_t bytes) {
    FILE *const file = image(drive, "rb");
    if (!file) return 0;
    bytes = fseek(file, offset, SEEK_SET) ? 0 : fread(drives[drive], 1, bytes, file);
    fclose(file);
    return bytes;
}

static int save(int drive, const char *mode, long offset, const uint8_t *data, size_t bytes) {
    FILE *const file = image(drive, mode);
    return file && !fseek(file, offset, SEEK_SET) && fwrite(data, 1, bytes, file) == bytes && !fclose(file);
}

static int write_volume(void) {
    size_t blocks = 0, bytes;
    while (blocks < (size_t)K * MOST_BYTES / BLOCK && fread(drives[blocks % K] + blocks / K * BLOCK, 1, BLOCK, stdin)) blocks++;
    bytes = (blocks + K - 1) / K * BLOCK;
    if (getchar() != EOF || JOB(parity, (const uint8_t *const *)drives, drives + K, bytes) != RAID_DONE) return 0;
    for (int j = 0; j < DRIVES; j++) {
        if (!save(j, "wb", 0, drives[j], bytes)) return 0;
    }
    return 1;
}

/* It touches five drives of the fourteen. A real array journals this, in case power fails between. */
static int write_block(long number) {
    uint8_t *const newer = system_alloc(BLOCK);
    const long offset = number / K * BLOCK;
    const int column = (int)(number % K);
    int is_good = number >= 0 && fread(newer, BLOCK, 1, stdin) && load(column, offset, BLOCK) == BLOCK;
    for (int j = K; j < DRIVES; j++) is_good = is_good && load(j, offset, BLOCK) == BLOCK;
    is_good = is_good && JOB(update, (unsigned)column, drives[column], newer, drives + K, BLOCK) == RAID_DONE;
    for (int j = K; j < DRIVES; j++) is_good = is_good && save(j, "r+b", offset, drives[j], BLOCK);
    return is_good && save(column, "r+b", offset, newer, BLOCK);
}

/* An image that is shorter than the others counts as missing. Returns their length. */
static size_t load_all(const uint8_t **present) {
    size_t lengths[DRIVES], bytes = 0;
    for (int j = 0; j < DRIVES; j++) {
        if ((lengths[j] = load(j, 0, MOST_BYTES)) > bytes) bytes = lengths[j];
    }
    for (int j = 0; j < DRIVES; j++) present[j] = bytes && lengths[j] == bytes ? drives[j] : NULL;
    return bytes;
}

static int check_volume(void) {
    const uint8_t *present[DRIVES];
    size_t good_bytes;
    const size_t bytes = load_all(present);
    const int result = JOB(check, present, bytes, &good_bytes);
    if (result == RAID_DONE) puts("the parity is right");
    if (result == RAID_MISMATCH) printf("stripe %zu is wrong on drive %d\n", good_bytes / BLOCK, raid_locate(K, R, present, good_bytes));
    return result == RAID_DONE || result == RAID_MISMATCH;
}

static int read_volume(void) {
    const uint8_t *present[DRIVES];
    uint8_t *wanted[DRIVES] = {NULL};
    const size_t bytes = load_all(present);
    memcpy(wanted, drives, K * sizeof *drives);
    if (JOB(rebuild, present, wanted, bytes) != RAID_DONE) return 0;
    for (size_t block = 0; block < bytes / BLOCK * K; block++) fwrite(drives[block % K] + block / K * BLOCK, 1, BLOCK, stdout);
    return 1;
}

int main(int count, char **words) {
    static raid_slot slot;
    const raid_platform *const platform = system_start(40);
    int is_done;
    if (count < 2) return fputs("give write, a block's number, check or read\n", stderr), 2;
    has_core = count == 2;
    if (has_core && raid_open(&device, platform, system_alloc(RAID_DESCRIPTOR_BYTES), &slot, 1) != RAID_DONE) return 1;
    for (int j = 0; j < DRIVES; j++) drives[j] = system_alloc(MOST_BYTES);
    if (!strcmp(words[1], "write")) is_done = write_volume();
    else if (!strcmp(words[1], "check")) is_done = check_volume();
    else if (!strcmp(words[1], "read")) is_done = read_volume();
    else is_done = write_block(atol(words[1]));
    if (!is_done) return fputs("that has failed: too few drives work, or the input does not fit\n", stderr), 1;
    if (has_core) fprintf(stderr, "%s: %llu clocks\n", words[1], (unsigned long long)system_clocks());
    return 0;
}
