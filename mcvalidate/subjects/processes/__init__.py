"""Stochastic processes: the Poisson process, Markov chains, Markov kernels and queues."""
