"""Checks of a Markov kernel, from many chains that start in the target."""
