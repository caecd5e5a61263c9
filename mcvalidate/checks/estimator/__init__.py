"""Checks of an estimator, from its replications over a ladder of sizes."""
