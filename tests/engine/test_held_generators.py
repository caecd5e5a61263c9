"""Workers must not replay copies of a generator that a subject holds."""

import random

import numpy as np
import pytest
from scipy import stats

import mcvalidate as mcv
from mcvalidate.runtime.executors import opened
from mcvalidate.runtime.pieces import Dispatcher
from mcvalidate.runtime.randomness import Randomness
from tests.libraries import library

TORCH = pytest.param("torch", marks=pytest.mark.libraries)
OF_THE_MODULE = np.random.default_rng(1)


@pytest.fixture(scope="module")
def workers():
    with opened(2) as processes:
        yield processes


def global_alias(name):
    if name == "torch":
        torch = library("torch")
        own = torch.default_generator
        return lambda: float(torch.rand(1, generator=own))
    return {"scipy": stats.norm().rvs, "numpy": np.random.normal, "random": random.random}[name]


@pytest.mark.parametrize("name", ["scipy", "numpy", "random", TORCH])
def test_a_global_generator_under_another_name_is_the_workers_own(name, workers):
    draw, pieces = global_alias(name), Dispatcher("it", workers)

    def piece(number):
        with Randomness(1).stream(str(number), first=number).as_globals():
            return float(draw())

    assert list(pieces.map(piece, range(8))) == list(map(piece, range(8)))
    assert pieces.workers is workers


def own_draws(name):
    if name == "torch":
        torch = library("torch")
        own = torch.Generator().manual_seed(1)
        return lambda: float(torch.rand(1, generator=own))
    return {"numpy": np.random.default_rng, "legacy": np.random.RandomState, "random": random.Random}[name](
        1
    ).random


@pytest.mark.parametrize("name", ["numpy", "legacy", "random", TORCH])
def test_work_returns_here_once_it_draws_from_a_generator_of_its_own(name, workers, capsys):
    def seldom(draw):
        return lambda number: draw() if number > 5 else number

    found = list(Dispatcher("it", workers).map(seldom(own_draws(name)), range(12)))
    assert found == list(map(seldom(own_draws(name)), range(12)))
    assert "generator of its own" in capsys.readouterr().err


def from_the_module(number):
    return OF_THE_MODULE.random()


def test_a_generator_in_the_subjects_module_is_watched_too(workers):
    assert len(set(Dispatcher("it", workers).map(from_the_module, range(12)))) == 12


def test_a_generator_that_is_seeded_for_each_piece_keeps_the_workers(workers):
    own, unused, pieces = random.Random(), np.random.default_rng(1), Dispatcher("it", workers)

    def piece(number):
        own.seed(number)
        return own.random() if unused else None

    assert list(pieces.map(piece, range(12))) == [random.Random(number).random() for number in range(12)]
    assert pieces.workers is workers


@pytest.mark.slow
def test_rare_events_from_a_generator_of_its_own_pass_on_two_jobs():
    """Its first draws are all 0, and so they seem to depend on nothing."""
    own = np.random.default_rng(1)
    report = mcv.check_sampler(lambda n: own.binomial(1, 1e-4, n), "bernoulli(1e-4)", seed=1, jobs=2)
    assert report.verdict == "pass"
