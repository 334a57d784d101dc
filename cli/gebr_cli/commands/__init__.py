"""Each module adds its commands to the parser, in `register`."""
