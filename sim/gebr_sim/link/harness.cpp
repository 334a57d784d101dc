// Clocks a verilated end of a link. It takes commands on stdin, and answers each 'Q' on stdout.
// Numbers are 64 bits, in this machine's byte order. ports.h says which ports there are.
//   P beats marked, then each beat's data and keep    T idle stall, in thousandths    F flush
//   S k r session    R reset    Q quiet: run until nothing has come out for so many clocks
//   I clocks: no input for so long    G clocks, in thousandths: the output pauses after a packet
//   W quiet: the same with no answer, and the next beat counts as the first
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <random>
#include <string>

#include "Vtop.h"
#include "ports.h"
#include "verilated.h"

static Vtop* core;
static std::mt19937 dice(1);
static uint64_t now, first_input, last_input, last_output, started, outputs, idle, stall;
// `waits` counts the clocks in which the input was held up, and `faults` the broken rules of a MAC.
static uint64_t waits, faults, gap, gap_left;
static std::string packet, reply;

static void take(void* to, size_t size) {
    if (fread(to, 1, size, stdin) != size) exit(0);
}

static uint64_t number() {
    uint64_t value;
    take(&value, sizeof value);
    return value;
}

static void add(std::string& text, uint64_t value) {
    text.append(reinterpret_cast<char*>(&value), sizeof value);
}

static void note_output() {
    const auto* data = reinterpret_cast<const char*>(&core->m_axis_tdata);
    const auto* keep = reinterpret_cast<const uint8_t*>(&core->m_axis_tkeep);
#ifdef GIVES_LENGTH
    static uint64_t length;
    if (packet.empty()) length = core->m_axis_tuser;
#endif
    if (packet.empty()) started = now;
    for (int at = 0; at < BYTES; at++)
        if (keep[at / 8] >> at % 8 & 1) packet += data[at];
    last_output = now;
    if (!core->m_axis_tlast) return;
#ifdef GIVES_LENGTH
    faults += length != packet.size();
#endif
    gap_left += gap;
    for (uint64_t value : {started, now, uint64_t(packet.size())}) add(reply, value);
    reply += packet;
    packet.clear();
    outputs++;
}

// Returns whether the input took a beat.
static bool tick() {
    core->m_axis_tready = gap_left < 1000 && (!stall || dice() % 1000 >= stall);
    if (gap_left >= 1000) gap_left -= 1000;
    core->clk = 0;
    core->eval();
    const bool taken = core->s_axis_tvalid && core->s_axis_tready;
    waits += core->s_axis_tvalid && !taken;
    faults += HAS_NO_GAPS && !core->rst && !packet.empty() && !core->m_axis_tvalid;
    if (!core->rst && core->m_axis_tvalid && core->m_axis_tready) note_output();
    core->clk = 1;
    core->eval();
    now++;
    return taken;
}

static void send_packet() {
    const uint64_t beats = number(), is_marked = number();
    for (uint64_t beat = 1; beat <= beats; beat++) {
        for (int run = 0; idle && run < LONGEST_IDLE && dice() % 1000 < idle; run++) tick();
        take(&core->s_axis_tdata, BYTES);
        take(&core->s_axis_tkeep, (BYTES + 7) / 8);
        core->s_axis_tlast = beat == beats;
#ifdef TAKES_MARK
        core->s_axis_tuser = beat == beats ? is_marked : dice() & 1;
#endif
        core->s_axis_tvalid = 1;
        for (uint64_t since = now; !tick();)
            if (now - std::max(since, last_output) > PATIENCE) exit(1);
        core->s_axis_tvalid = 0;
        last_input = now - 1;
        if (!first_input) first_input = last_input;
    }
}

static void settle(uint64_t quiet) {
    const uint64_t since = now;
    while (now - std::max(since, last_output) < quiet) {
        tick();
        if (reply.size() + packet.size() > 1u << 30) exit(1);
    }
}

static void answer() {
    std::string head;
    for (uint64_t value : {first_input, last_input, waits, faults, outputs}) add(head, value);
    for (uint64_t value : {COUNTERS}) add(head, value);
    std::string all;
    add(all, head.size() + reply.size());
    all += head + reply;
    fwrite(all.data(), 1, all.size(), stdout);
    fflush(stdout);
    reply.clear();
    outputs = 0;
}

static void configure(uint64_t k, uint64_t r, uint64_t session) {
#ifdef SENDER
    core->cfg_k = k, core->cfg_r = r, core->cfg_session = session, core->flush = 0;
#endif
}

int main(int count, char** words) {
    Verilated::commandArgs(count, words);
    core = new Vtop;
    for (int command; (command = getchar()) != EOF;) {
        if (command == 'P') send_packet();
        if (command == 'Q') settle(number()), answer();
        if (command == 'W') settle(number()), first_input = 0;
        if (command == 'I')
            for (uint64_t clocks = number(); clocks; clocks--) tick();
        if (command == 'G') gap = number();
        if (command == 'T') idle = number(), stall = number();
        if (command == 'S') {
            const uint64_t k = number(), r = number();
            configure(k, r, number());
        }
#ifdef SENDER
        if (command == 'F') core->flush = 1, tick(), core->flush = 0;
#endif
        if (command == 'R') {
            configure(0, 0, 0);
            core->s_axis_tvalid = 0, core->rst = 1, tick(), core->rst = 0;
            for (int clock = 0; clock < WARM_UP; clock++) tick();
            first_input = outputs = waits = faults = 0;
            packet.clear(), reply.clear();
        }
    }
}
