/* volume read DRIVE...    writes the volume to stdout, with any two drives missing
 * volume N DRIVE...       replaces its block N with stdin */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "raid.h"

enum { K = RAID_K, DRIVES = RAID_K + RAID_R, BLOCK = RAID_BLOCK_BYTES };
static FILE *drives[DRIVES];
static uint8_t blocks[DRIVES][BLOCK];

static int seek(int drive, long stripe) {
    return drives[drive] && fseek(drives[drive], stripe * BLOCK, SEEK_SET) == 0;
}

static int load(int drive, long stripe) {
    return seek(drive, stripe) && fread(blocks[drive], BLOCK, 1, drives[drive]) == 1;
}

static int save(int drive, long stripe, const uint8_t *block) {
    return seek(drive, stripe) && fwrite(block, BLOCK, 1, drives[drive]) && !fflush(drives[drive]);
}

static int read_volume(void) {
    for (long stripe = 0;; stripe++) {
        const uint8_t *present[DRIVES];
        uint8_t *wanted[DRIVES];
        int count = 0;
        for (int j = 0; j < DRIVES; j++) {
            present[j] = load(j, stripe) ? blocks[j] : NULL;
            wanted[j] = j < K ? blocks[j] : NULL;
            count += present[j] != NULL;
        }
        if (!count) return stripe > 0;
        if (raid_rebuild(present, wanted) || fwrite(blocks, BLOCK, K, stdout) != K) return 0;
    }
}

/* It touches three drives of the six. A real array journals this, in case power fails between. */
static int write_block(long number) {
    static uint8_t newer[BLOCK];
    const long stripe = number / K;
    const int column = (int)(number % K);
    uint8_t *const parity[] = {blocks[K], blocks[K + 1]};
    return number >= 0 && fread(newer, BLOCK, 1, stdin) && load(column, stripe) && load(K, stripe) &&
           load(K + 1, stripe) && !raid_update((unsigned)column, blocks[column], newer, parity) &&
           save(column, stripe, newer) && save(K, stripe, parity[0]) && save(K + 1, stripe, parity[1]);
}

int main(int count, char **words) {
    if (count != 2 + DRIVES) return fputs("give read or a block's number, and six drives\n", stderr), 2;
    for (int j = 0; j < DRIVES; j++) drives[j] = fopen(words[2 + j], "r+b");
    if (strcmp(words[1], "read") ? write_block(atol(words[1])) : read_volume()) return 0;
    return fputs("too few drives work\n", stderr), 1;
}
