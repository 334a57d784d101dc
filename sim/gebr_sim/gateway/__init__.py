"""The bench of the gateway core."""
