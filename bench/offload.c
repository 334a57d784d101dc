// Prints the clocks that a stripe takes, through the real driver, in the example's simulated system.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "system.h"

enum { K = RAID_K, R = RAID_R, BLOCK = RAID_BLOCK_BYTES, BYTES = 1 << 20, QUEUED = 32, LATENCY = 40 };
static raid_device device;
static uint8_t *buffers[K + R], *rebuilt[K + R];

static void report(const char *job, int result, unsigned stripes) {
    static uint64_t began;
    if (result != RAID_DONE) exit(printf("%s has failed with %d\n", job, result));
    printf("%s %.1f\n", job, (double)(system_clocks() - began) / stripes);
    began = system_clocks();
}

static int queue_of_stripes(void) {
    int result = RAID_DONE;
    for (size_t stripe = 0; stripe < QUEUED; stripe++) {
        uint8_t *blocks[K + R];
        for (int j = 0; j < K + R; j++) blocks[j] = buffers[j] + stripe * BLOCK;
        result |= raid_submit_parity(&device, K, R, (const uint8_t *const *)blocks, blocks + K, BLOCK);
    }
    for (size_t stripe = 0; stripe < QUEUED; stripe++) result |= raid_wait(&device);
    return result;
}

int main(void) {
    static raid_slot slots[QUEUED];
    const raid_platform *const platform = system_start(LATENCY);
    const uint8_t *survivors[K + R];
    const uint8_t *const *const blocks = (const uint8_t *const *)buffers;
    if (raid_open(&device, platform, system_alloc(QUEUED * RAID_DESCRIPTOR_BYTES), slots, QUEUED)) return 1;
    for (int j = 0; j < K + R; j++) {
        buffers[j] = system_alloc(BYTES);
        for (size_t at = 0; at < BYTES; at++) buffers[j][at] = (uint8_t)rand();
        survivors[j] = j < R ? NULL : buffers[j];
        rebuilt[j] = j < R ? system_alloc(BYTES) : NULL;
    }
    report("parity", raid_run_parity(&device, K, R, blocks, buffers + K, BYTES), BYTES / BLOCK);
    report("rebuild", raid_run_rebuild(&device, K, R, survivors, rebuilt, BYTES), BYTES / BLOCK);
    report("queue", queue_of_stripes(), QUEUED);
    report("check", raid_run_check(&device, K, R, blocks, QUEUED * BLOCK, NULL), QUEUED);
    report("update", raid_run_update(&device, K, R, 0, buffers[0], rebuilt[0], buffers + K, QUEUED * BLOCK), QUEUED);
    for (int j = 0; j < R; j++) {
        if (memcmp(rebuilt[j], buffers[j], BYTES)) return puts("a rebuilt buffer is wrong"), 1;
    }
    return raid_check_buffers(K, R, blocks, BYTES, NULL) != RAID_DONE;
}
