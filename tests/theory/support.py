"""Shared by the tests of theory."""

from hypothesis import settings

from mcvalidate.sources.named import registered_generator
from mcvalidate.theory.analysis import analyse

thorough = settings(derandomize=True, deadline=None, database=None, max_examples=100)


def inspected(name):
    return analyse(registered_generator(name, 0).structure())


def walked(step, state):
    """The tail and the period, by brute force."""
    seen = {}
    while state not in seen:
        seen[state] = len(seen)
        state = step(state)
    return seen[state], len(seen) - seen[state]
