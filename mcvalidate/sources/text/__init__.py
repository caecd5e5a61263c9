"""Numbers saved as text: from bytes to lines, and from lines to values."""
