"""Cores that move a block a beat at a time, and keep their columns in block RAM.

Comments count a beat's pipeline stages from 0, the clock in which a port or a counter offers it.
"""
