"""The cores that take the code's arrays as they are: a whole one every clock, or as a stream."""
