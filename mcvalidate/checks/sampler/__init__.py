"""Checks of draws against a law, or against other draws."""
