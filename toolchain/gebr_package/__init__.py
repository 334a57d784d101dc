"""The files that go with a core's Verilog: datasheet, testbench, C library and vendors' files."""

__all__: list[str] = []
