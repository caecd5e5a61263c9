"""Checks of an estimator, from its replications at several sample sizes."""
