"""A sender and a receiver behind UDP, IPv4 and Ethernet."""
