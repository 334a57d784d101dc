"""Cores that move a block a beat at a time, and keep their columns in RAM.

A core is a list of blocks joined by streams. ``front`` has the blocks that take the input in.
"""
