"""The design that goes on a board: the generated cores, a self-test and a UART service."""
