"""Measurements: gebr beside Reed-Solomon. `make bench` runs them all."""
