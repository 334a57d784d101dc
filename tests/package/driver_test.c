/* The offload's driver against its Verilog, with the C library as the oracle. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "raid_regs.h"
#include "system.h"

#define EXPECT(condition) ((condition) ? (void)0 : exit(printf("line %d: %s\n", __LINE__, #condition)))
enum { K = RAID_K, R = RAID_R, BLOCK = RAID_BLOCK_BYTES, BYTES = 3 * BLOCK, LENGTH = 4 };
static raid_device device;
static raid_slot slots[LENGTH];
static const raid_platform *platform;
static uint8_t *ring, *ours[K + R], *theirs[K + R], *newer;
#define OURS ((const uint8_t *const *)ours)
#define THEIRS ((const uint8_t *const *)theirs)

static void fill(void) {
    for (int at = 0; at < BYTES; at++) {
        newer[at] = (uint8_t)rand();
        for (int j = 0; j < K + R; j++) ours[j][at] = theirs[j][at] = (uint8_t)rand();
    }
}

static int agree(void) {
    for (int j = 0; j < K + R; j++) {
        if (memcmp(ours[j], theirs[j], BYTES)) return 0;
    }
    return 1;
}

/* Any arguments, good or bad, give the library's result and the library's bytes. */
static void mirror(void) {
    const unsigned k = (unsigned)rand() % (K + 2), r = (unsigned)rand() % (R + 2), column = (unsigned)rand() % (K + 1);
    const size_t bytes = (size_t)(rand() % 4 * BLOCK + (rand() % 16 == 0));
    const unsigned first = k > K ? K : k;
    const uint8_t *our_blocks[K + R], *their_blocks[K + R];
    uint8_t *our_outputs[K + R], *their_outputs[K + R];
    size_t our_bytes = 1, their_bytes = 2;
    fill();
    for (int j = 0; j < K + R; j++) {
        const int is_present = rand() % 4, is_wanted = rand() % 4;
        our_blocks[j] = is_present ? ours[j] : NULL, their_blocks[j] = is_present ? theirs[j] : NULL;
        our_outputs[j] = is_wanted ? ours[j] : NULL, their_outputs[j] = is_wanted ? theirs[j] : NULL;
    }
    EXPECT(raid_run_parity(&device, k, r, our_blocks, our_outputs + first, bytes) ==
           raid_parity_buffers(k, r, their_blocks, their_outputs + first, bytes) && agree());
    EXPECT(raid_run_update(&device, k, r, column, ours[0], newer, our_outputs + first, bytes) ==
           raid_update_buffers(k, r, column, theirs[0], newer, their_outputs + first, bytes) && agree());
    EXPECT(raid_run_parity(&device, k, r, OURS, ours + first, bytes) == raid_parity_buffers(k, r, THEIRS, theirs + first, bytes));
    for (int j = 0; j < K + R; j++) {
        if (!our_blocks[j]) ours[j][BLOCK] = theirs[j][BLOCK] ^= 1 << j;
    }
    EXPECT(raid_run_check(&device, k, r, OURS, bytes, &our_bytes) == raid_check_buffers(k, r, THEIRS, bytes, &their_bytes));
    EXPECT(our_bytes == their_bytes);
    EXPECT(raid_run_check(&device, k, r, our_blocks, bytes, NULL) == raid_check_buffers(k, r, their_blocks, bytes, NULL));
    EXPECT(raid_run_rebuild(&device, k, r, our_blocks, our_outputs, bytes) ==
           raid_rebuild_buffers(k, r, their_blocks, their_outputs, bytes) && agree());
}

static void queue(void) {
    fill();
    EXPECT(raid_poll(&device) == RAID_NO_JOB);
    EXPECT(raid_submit_parity(&device, K, R, OURS, ours + K, BYTES) == RAID_DONE);
    EXPECT(raid_poll(&device) == RAID_PENDING);
    EXPECT(raid_run_check(&device, K, R, OURS, BYTES, NULL) == RAID_BUSY);
    for (int job = 1; job < LENGTH; job++) EXPECT(raid_submit_check(&device, K, R, OURS, (size_t)job * BLOCK) == RAID_DONE);
    EXPECT(raid_submit_check(&device, K, R, OURS, BYTES) == RAID_BUSY);
    EXPECT(raid_wait(&device) == RAID_DONE && device.done_bytes == BYTES);
    for (int job = 1; job < LENGTH; job++) EXPECT(raid_wait(&device) == RAID_DONE && device.done_bytes == (size_t)job * BLOCK);
}

/* The processor's cache still has the old parity while the check of it is queued. */
static void chain(void) {
    fill();
    EXPECT(raid_submit_parity(&device, K, R, OURS, ours + K, BYTES) == RAID_DONE);
    EXPECT(raid_submit_update(&device, K, R, 0, ours[0], newer, ours + K, BYTES) == RAID_DONE);
    EXPECT(raid_wait(&device) == RAID_DONE && raid_wait(&device) == RAID_DONE);
    memcpy(ours[0], newer, BYTES);
    EXPECT(raid_check_buffers(K, R, OURS, BYTES, NULL) == RAID_DONE);
}

static void errors(void) {
    uint8_t *const misaligned[R] = {ours[K] + RAID_ALIGNMENT / 2};
    EXPECT(raid_run_parity(&device, K, R, OURS, misaligned, BLOCK) == RAID_BAD_ARGUMENT);
    EXPECT(raid_run_parity(&device, K, R, OURS, ours + K, RAID_MOST_BYTES + BLOCK) == RAID_BAD_ARGUMENT);
    system_refuse(ours[1] + 2 * BLOCK, NULL);
    EXPECT(raid_run_parity(&device, K, R, OURS, ours + K, BYTES) == RAID_READ_ERROR && device.done_bytes == 2 * BLOCK);
    system_refuse(NULL, ours[K] + BLOCK);
    EXPECT(raid_run_parity(&device, K, R, OURS, ours + K, BYTES) == RAID_WRITE_ERROR && device.done_bytes == BLOCK);
    EXPECT(raid_open(&device, platform, ring, slots, 1) == RAID_DONE);
    system_refuse(ring, NULL);
    EXPECT(raid_run_parity(&device, K, R, OURS, ours + K, BYTES) == RAID_RING_ERROR);
    system_refuse(NULL, ring);
    EXPECT(raid_run_parity(&device, K, R, OURS, ours + K, BYTES) == RAID_RING_ERROR);
    system_refuse(NULL, NULL);
    EXPECT(raid_run_parity(&device, K, R, OURS, ours + K, BYTES) == RAID_DONE);
}

static uint32_t read_another_core(void *context, uint32_t offset) {
    return platform->read(context, offset) ^ (offset == RAID_REG_ARRAY);
}

static void opening(void) {
    raid_platform other = *platform;
    other.wait = NULL;
    EXPECT(raid_open(&device, &other, ring, slots, LENGTH) == RAID_DONE);
    /* A program that ends with jobs queued, and the next. */
    for (int job = 0; job < LENGTH; job++) raid_submit_check(&device, K, R, OURS, BYTES);
    EXPECT(raid_open(&device, &other, ring, slots, 2) == RAID_DONE && raid_poll(&device) == RAID_NO_JOB);
    EXPECT(raid_run_check(&device, K, R, OURS, BYTES, NULL) == RAID_DONE);
    EXPECT(raid_close(&device) == RAID_DONE && raid_run_check(&device, K, R, OURS, BYTES, NULL) == RAID_BAD_ARGUMENT);
    EXPECT(raid_open(&device, platform, ring, slots, 0) == RAID_BAD_ARGUMENT);
    EXPECT(raid_open(&device, platform, ring, slots, 3) == RAID_BAD_ARGUMENT);
    EXPECT(raid_open(&device, platform, ring, slots, 1 << 16) == RAID_BAD_ARGUMENT);
    EXPECT(raid_open(&device, platform, ring + RAID_RING_ALIGNMENT / 2, slots, 1) == RAID_BAD_ARGUMENT);
    other.read = read_another_core;
    EXPECT(raid_open(&device, &other, ring, slots, 1) == RAID_WRONG_DEVICE);
}

int main(void) {
    platform = system_start(7);
    ring = system_alloc(LENGTH * RAID_DESCRIPTOR_BYTES), newer = system_alloc(BYTES);
    for (int j = 0; j < K + R; j++) ours[j] = system_alloc(BYTES), theirs[j] = system_alloc(BYTES);
    EXPECT(raid_open(&device, platform, ring, slots, LENGTH) == RAID_DONE);
    for (int turn = 0; turn < 400; turn++) mirror();
    /* So many that the counts wrap. */
    for (long turn = 0; turn < 1 << 16; turn++) EXPECT(raid_run_check(&device, 1, 1, OURS, 0, NULL) == RAID_DONE);
    queue();
    chain();
    errors();
    opening();
    return puts("PASS") < 0;
}
