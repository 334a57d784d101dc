"""The blocks that differ when a beat holds several of the format's 64-bit words."""
