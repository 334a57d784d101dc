"""The storage offload: jobs on buffers in memory, from a ring of descriptors."""
