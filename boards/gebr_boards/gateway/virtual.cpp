// Clocks a verilated bridge, and plays the PHYs at its ports. PORTS says how many there are.
// Commands come on stdin, with numbers of 64 bits in this machine's byte order:
//   F port idle size, then so many bytes: after `idle` clocks, they come in on that port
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

// A clock of the wire is a byte, and these two flags.
constexpr unsigned ENABLE = 1 << 8, ERROR = 1 << 9, WIRE_BITS = 10;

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

// The core's clock rises twice in three clocks of the wire.
static void half_clock(bool is_high) {
    board.wire_clock = is_high;
    board.core_clock = (2 * now + !is_high) % 3 == 0;
    board.eval();
}

static void tick() {
    board.rx = 0;
    for (unsigned port = 0; port < PORTS; port++) {
        if (incoming[port].empty()) continue;
        board.rx |= incoming[port].front() << WIRE_BITS * port;
        incoming[port].pop_front();
    }
    board.reset = now < 8;
    board.noise = noise() >> 8 & 1;
    half_clock(true);
    half_clock(false);
    now++;
    for (unsigned port = 0; port < PORTS; port++) {
        const unsigned wire = board.tx >> WIRE_BITS * port;
        // An error spoils the frame, as it would on a cable.
        if (wire & ENABLE) outgoing[port] += std::string(wire & ERROR ? 2 : 1, char(wire));
        if (wire & ENABLE || outgoing[port].empty()) continue;
        for (uint64_t value : {uint64_t(port), now, uint64_t(outgoing[port].size())})
            add(frames, value);
        frames += outgoing[port];
        outgoing[port].clear();
        frame_count++;
    }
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
        for (const auto& queue : incoming) add(answer, queue.size());
        add(answer, frame_count);
        answer += frames;
        fwrite(answer.data(), 1, answer.size(), stdout);
        fflush(stdout);
        frames.clear();
        frame_count = 0;
    }
}
