"""Cores that take one whole array per clock."""
