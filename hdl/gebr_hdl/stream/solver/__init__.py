"""The decoder's engine, which solves in the RAMs that it summed the syndromes in."""
