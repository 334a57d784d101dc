"""Protected memory behind AXI4: the memory cores, with all that a controller must do for them."""
