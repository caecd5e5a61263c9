"""Estimators and their intervals, density estimates and measures of information."""
