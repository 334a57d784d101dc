"""Counters, RAMs and stream plumbing, from which the blocks are made."""
