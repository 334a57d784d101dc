/* A memory test, during which a pin fails, its chip dies and is retired, and a second chip fails. */
#include <stdint.h>
#include <stdio.h>

#include "ecc_regs.h"

#define MEMORY 0x40000000u
#define REGISTERS 0x80000000u
enum { WORDS = 2048, CHIP_PINS = 8, DYING_CHIP = 1 };

/* On a processor the first three would be plain accesses, and the last is the simulation's. */
uint32_t load(uint32_t address);
void store(uint32_t address, uint32_t value);
void store_byte(uint32_t address, uint8_t value);
int interrupt_is_raised(void);
void break_pins(uint32_t pins);

static uint32_t get(uint32_t offset) { return load(REGISTERS + offset); }
static void set(uint32_t offset, uint32_t value) { store(REGISTERS + offset, value); }

/* Writes each word, changes one byte of it, and reads all back. `pins` fail halfway through. */
static unsigned test(const char *title, uint32_t seed, uint32_t pins) {
    unsigned wrong = 0;
    for (uint32_t at = 0; at < WORDS; at++) {
        if (at == WORDS / 2) break_pins(pins);
        store(MEMORY + 4 * at, (at + seed) * 0x9E3779B9u);
        store_byte(MEMORY + 4 * at, (uint8_t)at);
    }
    for (uint32_t at = 0; at < WORDS; at++) {
        wrong += load(MEMORY + 4 * at) != (((at + seed) * 0x9E3779B9u & ~0xFFu) | (at & 0xFFu));
    }
    printf("%s: %u of %d words are wrong\n", title, wrong, WORDS);
    return wrong;
}

int firmware(void) {
    const uint32_t chip = 0xFFu << CHIP_PINS * DYING_CHIP;
    unsigned wrong, named;
    while (!(get(ECC_REG_STATUS) & ECC_STATUS_READY_MASK)) continue;
    wrong = test("healthy", 1, 0) + (unsigned)interrupt_is_raised();

    /* A doubtful line is refused until its chip is known to be bad, so let that be known soon. */
    set(ECC_REG_THRESHOLD, 1);
    break_pins(1u << CHIP_PINS * DYING_CHIP);
    while (!(get(ECC_REG_EVENTS) & ECC_EVENTS_THRESHOLD_MASK)) continue;
    named = (get(ECC_REG_LAST_ERROR) & ECC_LAST_ERROR_CHIP_MASK) >> ECC_LAST_ERROR_CHIP_SHIFT;
    printf("the scrubber has found errors in chip %u; irq is %d\n", named, interrupt_is_raised());
    wrong += test("one of its pins is bad, and then all", 2, chip);
    printf("chip %u has had %u lines corrected\n", named, (unsigned)get(ECC_REG_CHIP_COUNT(named)));

    set(ECC_REG_RETIRED, get(ECC_REG_BAD_CHIPS));
    set(ECC_REG_EVENTS, ~0u);
    wrong += test("it is retired", 3, chip) + (unsigned)interrupt_is_raised();

    break_pins(chip | 0xFFu);
    while (!interrupt_is_raised()) get(ECC_REG_EVENTS);
    printf("a second chip fails: the line at 0x%x is uncorrectable\n", (unsigned)get(ECC_REG_LAST_ADDRESS));
    wrong += named != DYING_CHIP || !(get(ECC_REG_EVENTS) & ECC_EVENTS_UNCORRECTABLE_MASK);
    printf("%s: chip %u died, and no data was lost\n", wrong ? "FAIL" : "PASS", named);
    return wrong != 0;
}
