"""The blocks that take a core's input in, and make a regular stream of it."""
