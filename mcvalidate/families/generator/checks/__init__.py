"""Checks of a stream of random words: accumulators with `update(block)` and `results()`."""
