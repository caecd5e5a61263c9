"""Subjects that are known to be sound, many of them awkward, on which `calibrate` tests the checks."""
