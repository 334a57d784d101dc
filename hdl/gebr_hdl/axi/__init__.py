"""AXI4 and AXI4-Lite: their signals, bursts, and registers that are described once."""
