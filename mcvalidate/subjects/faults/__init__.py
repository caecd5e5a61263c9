"""Subjects that are wrong on purpose, in a package for each kind. Each is expected to fail."""
