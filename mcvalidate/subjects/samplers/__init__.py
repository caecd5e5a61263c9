"""Reference samplers. Each is a vectorised function of a NumPy Generator and a number of draws."""
