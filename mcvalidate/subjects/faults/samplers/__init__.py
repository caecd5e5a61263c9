"""Faulty samplers."""
