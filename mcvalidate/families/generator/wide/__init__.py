"""A run in segments, each from a seed of its own, whose counts are merged."""
