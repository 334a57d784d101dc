// Clocks the SoC, and gives firmware.c its loads and stores as Wishbone cycles.
#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "Vtop.h"

static Vtop soc;

static void tick() {
    for (int level : {1, 0}) soc.sys_clk = level, soc.eval();
}

static uint32_t cycle(uint32_t address, bool writes, uint32_t value, unsigned bytes) {
    soc.host_adr = address / 4, soc.host_we = writes, soc.host_dat_w = value, soc.host_sel = bytes;
    soc.host_cyc = soc.host_stb = 1;
    soc.eval();
    for (int waited = 0; !soc.host_ack; waited++) {
        if (waited == 100000) puts("FAIL: the bus hangs"), exit(1);
        tick();
    }
    const uint32_t read = soc.host_dat_r;
    tick();
    soc.host_cyc = soc.host_stb = 0;
    tick();
    return read;
}

extern "C" {
uint32_t load(uint32_t address) { return cycle(address, false, 0, 0xF); }
void store(uint32_t address, uint32_t value) { cycle(address, true, value, 0xF); }
void store_byte(uint32_t address, uint8_t value) { cycle(address, true, value * 0x01010101u, 1u << address % 4); }
int interrupt_is_raised(void) { return soc.irq; }
void break_pins(uint32_t pins) { soc.faults = pins; }
int firmware(void);
}

int main() {
    soc.eval();
    for (int clock = 0; clock < 16; clock++) tick();
    return firmware();
}
