"""Test traffic, and what the model expects of it: for the shipped testbench and the benches."""
