"""The benches of the cores that have AXI4 ports, on cocotbext-axi."""
