"""The two ends of the packet link. docs/internals.md shows how a packet moves through them.

Most of their pipelines never stall. One that must wait ends in a FIFO, and stops taking beats
while that still has room for those on their way.
"""
