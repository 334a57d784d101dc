#include "system.h"

#include <cstdlib>
#include <cstring>
#include <deque>

#include "Vtop.h"

namespace {

constexpr size_t MEMORY_BYTES = 1 << 28, BEAT = RAID_ALIGNMENT;
constexpr uint64_t BASE = 0x8'0000'0000;
constexpr unsigned SLVERR = 2;

// A run of beats, or a response, that may move from the clock `due` on.
struct Burst {
    uint64_t address, due;
    unsigned beats, response;
};

Vtop *core;
// The processor sees only `cached`, and the core only `memory`. So the driver's cache upkeep matters.
uint8_t *cached, *memory;
size_t allocated;
uint64_t clocks, latency, refused_read, refused_write;
std::deque<Burst> reads, writes, responses;

uint8_t *beat_at(uint64_t address) {
    if (address - BASE >= allocated) std::abort();
    return memory + (address - BASE);
}

void offer() {
    core->m_axi_arready = core->m_axi_awready = 1;
    core->m_axi_wready = !writes.empty();
    core->m_axi_rvalid = !reads.empty() && reads.front().due <= clocks;
    if (core->m_axi_rvalid) {
        std::memcpy(&core->m_axi_rdata, beat_at(reads.front().address), BEAT);
        core->m_axi_rlast = reads.front().beats == 1;
        core->m_axi_rresp = reads.front().address == refused_read ? SLVERR : 0;
    }
    core->m_axi_bvalid = !responses.empty() && responses.front().due <= clocks;
    if (core->m_axi_bvalid) core->m_axi_bresp = responses.front().response;
}

void take_write_beat() {
    Burst &burst = writes.front();
    const auto *data = reinterpret_cast<const uint8_t *>(&core->m_axi_wdata);
    const auto *strobes = reinterpret_cast<const uint8_t *>(&core->m_axi_wstrb);
    if (burst.address == refused_write) burst.response = SLVERR;
    for (size_t at = 0; at < BEAT && !burst.response; at++) {
        if (strobes[at / 8] >> at % 8 & 1) beat_at(burst.address)[at] = data[at];
    }
    burst.address += BEAT;
    if (core->m_axi_wlast) {
        responses.push_back({0, clocks + latency, 0, burst.response});
        writes.pop_front();
    }
}

void take() {
    if (core->m_axi_rvalid && core->m_axi_rready) {
        reads.front().address += BEAT;
        if (!--reads.front().beats) reads.pop_front();
    }
    if (core->m_axi_bvalid && core->m_axi_bready) responses.pop_front();
    if (core->m_axi_wvalid && core->m_axi_wready) take_write_beat();
    if (core->m_axi_arvalid) reads.push_back({core->m_axi_araddr, clocks + latency, core->m_axi_arlen + 1u, 0});
    if (core->m_axi_awvalid) writes.push_back({core->m_axi_awaddr, 0, 0, 0});
}

void tick() {
    offer();
    core->clk = 0;
    core->eval();
    if (!core->rst) take();
    core->clk = 1;
    core->eval();
    clocks++;
}

// No output of the core follows an input within a clock, so `flag` may be read before the edge.
void tick_through(const CData &flag) {
    while (!flag) tick();
    tick();
}

uint32_t read_register(void *, uint32_t offset) {
    core->s_axil_araddr = offset, core->s_axil_arvalid = 1;
    tick_through(core->s_axil_arready);
    core->s_axil_arvalid = 0;
    while (!core->s_axil_rvalid) tick();
    const uint32_t value = core->s_axil_rdata;
    tick();
    return value;
}

void write_register(void *, uint32_t offset, uint32_t value) {
    core->s_axil_awaddr = offset, core->s_axil_wdata = value, core->s_axil_wstrb = 15;
    core->s_axil_awvalid = core->s_axil_wvalid = 1;
    tick_through(core->s_axil_awready);
    core->s_axil_awvalid = core->s_axil_wvalid = 0;
    tick_through(core->s_axil_bvalid);
}

size_t offset_of(const void *place) { return static_cast<const uint8_t *>(place) - cached; }

uint64_t bus_address(void *, const void *place) { return place ? BASE + offset_of(place) : 0; }

void clean(void *, const void *place, size_t bytes) { std::memcpy(memory + offset_of(place), place, bytes); }

void invalidate(void *, void *place, size_t bytes) { std::memcpy(place, memory + offset_of(place), bytes); }

// It gives up once the bus has been still for long.
int wait_for_irq(void *) {
    for (unsigned still = 0; !core->irq; still = reads.empty() ? still + 1 : 0) {
        if (still > 1'000'000) return 1;
        tick();
    }
    return 0;
}

}  // namespace

const raid_platform *system_start(unsigned memory_latency) {
    static const raid_platform platform = {nullptr, read_register, write_register, bus_address, clean, invalidate, wait_for_irq};
    cached = static_cast<uint8_t *>(std::calloc(2, MEMORY_BYTES));
    memory = cached + MEMORY_BYTES, latency = memory_latency;
    core = new Vtop;
    core->s_axil_rready = core->s_axil_bready = core->rst = 1;
    tick();
    core->rst = 0;
    return &platform;
}

uint8_t *system_alloc(size_t bytes) {
    uint8_t *const start = cached + allocated;
    allocated += (bytes + RAID_RING_ALIGNMENT - 1) / RAID_RING_ALIGNMENT * RAID_RING_ALIGNMENT;
    if (allocated > MEMORY_BYTES) std::abort();
    return start;
}

uint64_t system_clocks() { return clocks; }

void system_refuse(const void *reading, const void *writing) {
    refused_read = bus_address(nullptr, reading), refused_write = bus_address(nullptr, writing);
}

// Verilator's library calls this.
double sc_time_stamp() { return static_cast<double>(clocks); }
