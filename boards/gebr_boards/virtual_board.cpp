// Clocks a verilated board, with its UART on a file descriptor.
// Usage: PROGRAM FD DIVISOR. It prints the LEDs when they change, and ends when stdin closes.
#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>

#include "Vtop.h"

int main(int, char** argv) {
    const int port = atoi(argv[1]), divisor = atoi(argv[2]);
    fcntl(port, F_SETFL, O_NONBLOCK);
    Vtop board;
    board.rx = 1;
    unsigned to_board = 0, from_board = 0;
    int sample_in = 0, bits_heard = 0, leds = -1;
    for (unsigned long bit_time = 0;; bit_time++) {
        unsigned char byte;
        // The marker above the stop bit tells when a byte has gone out.
        if (to_board <= 1 && bit_time % 10 == 0 && bit_time > 400 && read(port, &byte, 1) == 1)
            to_board = 3u << 9 | byte << 1;
        board.rx = to_board <= 1 || (to_board & 1);
        to_board >>= 1;
        for (int clock = 0; clock < divisor; clock++) {
            board.clk = 0;
            board.eval();
            board.clk = 1;
            board.eval();
            if (sample_in == 0) {
                if (!board.tx) sample_in = divisor + divisor / 2, bits_heard = 0;
            } else if (--sample_in == 0 && bits_heard < 8) {
                from_board = from_board >> 1 | board.tx << 7;
                sample_in = divisor;
                byte = from_board;
                // With nobody listening the byte is lost, as on a wire.
                if (++bits_heard == 8 && write(port, &byte, 1) < 0) continue;
            }
        }
        if (leds != (board.passed | board.failed << 1)) {
            leds = board.passed | board.failed << 1;
            printf("%d %d\n", board.passed, board.failed);
            fflush(stdout);
        }
        pollfd owner = {0, POLLIN, 0};
        if (bit_time % 1024 == 0 && poll(&owner, 1, 0) > 0) return 0;
    }
}
