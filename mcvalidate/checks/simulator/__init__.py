"""Checks of a simulator or a theorem against known values, means and probabilities."""
