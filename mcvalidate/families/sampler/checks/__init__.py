"""Checks of draws against a distribution, or against other draws."""
