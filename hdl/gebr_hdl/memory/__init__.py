"""The cores that let a DIMM survive a chip."""
