"""Checks of a quadrature rule, on integrands whose integrals are known."""
