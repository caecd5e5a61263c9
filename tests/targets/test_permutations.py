"""The items of a permutation may be any, but they are the same in every draw, and the report names them."""

import itertools

import numpy as np
import pytest

import mcvalidate as mcv
from mcvalidate.core.errors import ImpossibleOutput
from mcvalidate.targets.decks import permutations
from mcvalidate.targets.orders import structure
from tests.api.sampler_cases import leading


def orders(rng, n):
    return rng.random((n, 4)).argsort(axis=1)


def check(sampler):
    return mcv.check_sampler(sampler, "permutations(4)", n=20_000, seed=1)


def test_items_that_change_from_draw_to_draw_fail():
    report = check(lambda rng, n: orders(rng, n) + (rng.random((n, 1)) < 0.001))
    assert leading(report).check == "impossible-values/support"


def test_items_that_change_from_call_to_call_fail():
    calls = itertools.count()
    report = mcv.check_sampler(lambda rng, n: orders(rng, n) + next(calls), "permutations(4)", seed=1)
    assert leading(report).check == "impossible-values/support"


@pytest.mark.parametrize("later", [[1, 2, 3], ["a", "b", "c"]])
def test_a_later_block_is_held_to_the_items_of_the_first(later):
    target, rng = permutations(3), np.random.default_rng(1)
    target.project(np.array([[2, 0, 1]]), None, rng)
    with pytest.raises(ImpossibleOutput, match="0, 1, 2"):
        target.project(np.array([later]), None, rng)


@pytest.mark.parametrize(("first", "is_said"), [(0, False), (1, True)])
def test_the_report_names_items_that_do_not_count_from_zero(first, is_said):
    report = check(lambda rng, n: orders(rng, n) + first)
    assert (report.verdict, "1, 2, 3, 4" in " ".join(report.reading)) == ("pass", is_said)


def test_the_structure_of_every_order_of_five():
    every = list(itertools.permutations(range(5)))

    def naive(order):
        orbits = {
            frozenset(itertools.accumulate(range(5), lambda at, _: order[at], initial=start))
            for start in order
        }
        rises = [np.sum(np.diff(own) > 0) for own in (order, np.argsort(order))]
        return [np.sum(np.array(order) == np.arange(5)), len(orbits), *rises]

    assert structure(np.array(every, np.int16)).T.tolist() == list(map(naive, every))
