"""An estimate of the LUTs, flip-flops and block RAMs of a core, with no synthesis."""
