"""The decoder's smallest engine, whose data path takes r + 1 LUTs for each bit of the bus.

Slot l starts as syndrome l. Only slot 0 divides and only slot 0 sends, so no multiplexer chooses
among the slots. Each moves down towards slot 0 as the solve goes on. See docs/internals.md.
"""
