"""The blocks that solve for erased columns in the RAMs where the syndromes were summed.

The stream decoder and the link's receiver are both built from them.
"""
