"""Blocks that both ends use."""
