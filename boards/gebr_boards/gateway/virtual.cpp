// Clocks a verilated bridge, and plays the PHYs at its ports. PORTS says how many there are,
// and SLOW_PORTS has a bit for each that runs at 100 Mb/s.
// Commands come on stdin, with numbers of 64 bits in this machine's byte order:
//   F port idle size, then so many bytes: after `idle` bytes' time, they come in on that port
//   R clocks: run for so many clocks of the wire, and answer on stdout
// The answer has the LED, the clocks of input that wait at each port, a count of frames, and for
// each of those its port, the clock of its end, its size and its bytes.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <random>
#include <string>

#include "Vtop.h"
#include "ports.h"

// A clock of the wire is a byte, and these two flags.
constexpr unsigned ENABLE = 1 << 8, ERROR = 1 << 9, WIRE_BITS = 10;
// At 100 Mb/s a nibble takes so many.
constexpr unsigned SLOW_CLOCKS = 5;

static Vtop board;
// In place of the chip's oscillator, so that each run has its own session.
static std::minstd_rand noise(std::random_device{}());
static std::deque<uint16_t> incoming[PORTS];
static std::string outgoing[PORTS], frames;
static uint64_t now, frame_count;

static uint64_t number() {
    uint64_t value;
    if (fread(&value, sizeof value, 1, stdin) != 1) exit(0);
    return value;
}

static void add(std::string& text, uint64_t value) {
    text.append(reinterpret_cast<char*>(&value), sizeof value);
}

static bool is_slow(unsigned port) { return SLOW_PORTS >> port & 1; }

// The core's clock rises twice in three clocks of the wire.
static void half_clock(bool is_high) {
    board.wire_clock = is_high;
    board.core_clock = (2 * now + !is_high) % 3 == 0;
    const unsigned slow = now % SLOW_CLOCKS < 2 ? SLOW_PORTS : 0;
    board.rx_clocks = ((is_high ? ~SLOW_PORTS : 0) | slow) & ((1 << PORTS) - 1);
    board.eval();
}

// What a PHY gives the board in this clock.
static unsigned received(unsigned port) {
    static unsigned byte[PORTS];
    const unsigned step = is_slow(port) ? now % (2 * SLOW_CLOCKS) : 0;
    if (step == 0) {
        byte[port] = incoming[port].empty() ? 0 : incoming[port].front();
        if (!incoming[port].empty()) incoming[port].pop_front();
    }
    return step < SLOW_CLOCKS ? byte[port] : (byte[port] & ENABLE) | (byte[port] >> 4 & 15);
}

// At 100 Mb/s the PHY takes a nibble at each rise of the board's clock.
static void take_sent(unsigned port) {
    static bool was_high[PORTS], has_low[PORTS];
    const unsigned wire = board.tx >> WIRE_BITS * port;
    const bool is_high = board.tx_clocks >> 2 * port & 1, rises = is_high && !was_high[port];
    was_high[port] = is_high;
    std::string& frame = outgoing[port];
    // An error spoils the frame, as it would on a cable.
    if (wire & ERROR) frame += char(wire);
    if (is_slow(port) && !rises) return;
    if (wire & ENABLE) {
        if (has_low[port]) frame.back() = (frame.back() & 15) | wire << 4;
        else frame += char(wire);
        has_low[port] = is_slow(port) && !has_low[port];
    } else if (!frame.empty()) {
        for (uint64_t value : {uint64_t(port), now, uint64_t(frame.size())}) add(frames, value);
        frames += frame;
        frame.clear();
        frame_count++;
    }
}

static void tick() {
    board.rx = 0;
    for (unsigned port = 0; port < PORTS; port++) board.rx |= received(port) << WIRE_BITS * port;
    board.reset = now < 4 * SLOW_CLOCKS;
    board.noise = noise() >> 8 & 1;
    half_clock(true);
    half_clock(false);
    now++;
    for (unsigned port = 0; port < PORTS; port++) take_sent(port);
}

int main() {
    for (int command; (command = getchar()) != EOF;) {
        if (command == 'F') {
            auto& queue = incoming[number()];
            queue.resize(queue.size() + number());
            for (uint64_t size = number(); size; size--) queue.push_back(ENABLE | getchar());
            continue;
        }
        for (uint64_t clocks = number(); clocks; clocks--) tick();
        std::string answer;
        add(answer, board.hears_peer);
        for (unsigned port = 0; port < PORTS; port++)
            add(answer, incoming[port].size() * (is_slow(port) ? 2 * SLOW_CLOCKS : 1));
        add(answer, frame_count);
        answer += frames;
        fwrite(answer.data(), 1, answer.size(), stdout);
        fflush(stdout);
        frames.clear();
        frame_count = 0;
    }
}
