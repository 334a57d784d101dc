"""The blocks of the receiver."""
