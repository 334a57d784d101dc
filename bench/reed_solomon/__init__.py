"""The baseline: Reed-Solomon cores over GF(2^8), built from the same parts as gebr's."""
