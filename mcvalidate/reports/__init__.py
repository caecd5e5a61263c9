"""A Report as text or as a file."""
