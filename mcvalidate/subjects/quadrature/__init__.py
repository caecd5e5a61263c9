"""Quadrature rules and the extrapolation of sequences."""
