"""Simulation of the ends of a packet link."""
