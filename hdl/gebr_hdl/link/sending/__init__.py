"""The blocks of the sender."""
