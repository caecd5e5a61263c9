"""Inequalities, limit theorems and characteristic functions."""
