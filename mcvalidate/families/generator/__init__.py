"""Generators: independent, uniform values, tested by checks that accumulate over a stream."""
