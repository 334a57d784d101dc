"""Running Yosys, nextpnr, Verilator and other outside tools. Nothing here is public."""

__all__: list[str] = []
