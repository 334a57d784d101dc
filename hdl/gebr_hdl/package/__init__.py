"""The files that go with a core's Verilog: datasheet, testbench, C model and FuseSoC core."""
