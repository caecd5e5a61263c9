"""Null distributions, tests of a mean, and the other statistics that several families use."""
