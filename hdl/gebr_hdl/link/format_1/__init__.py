"""Link format 1, in which each packet is a frame. Each class here changes one of format 2."""
