"""Checks of a simulator or a theorem against what theory gives."""
