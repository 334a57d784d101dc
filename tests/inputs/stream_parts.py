"""Inputs for the tests of RAMs, registers and FIFOs."""

from amaranth.lib import data

BEAT = data.StructLayout({"data": 8, "ends": 1, "is_empty": 1})
