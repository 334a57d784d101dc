"""The board design `gateway`: its gateware, its virtual board and the host's side."""
