"""The health checks: they see every byte that is read, and say where a fault lies."""
