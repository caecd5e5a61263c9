"""Checks of saved MCMC draws. No test of correlated draws is exact, so each says what it assumes."""
