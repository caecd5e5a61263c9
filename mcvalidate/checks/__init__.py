"""Checks turn numbers into evidence. They never see a file, a thread or a printer."""
