"""Each estimator against the publication's worked example, and against its definition."""

import math

import numpy as np
import pytest
from pytest import approx

from mcvalidate.noise import contexts, estimators, scoring, statistics, substrings
from tests.noise import naive


def symbols(digits):
    """Numbered from 0, and how many there are."""
    values, numbers = np.unique(list(digits), return_inverse=True)
    return numbers.astype(np.uint8), len(values)


def with_repeat(digits):
    s, alphabet = symbols(digits)
    return s, alphabet, substrings.count_repeats(s).longest


BITS = "1000111001010101110011000111001010101110"
TUPLES = substrings.count_repeats
EXAMPLES = {
    "6.3.1": (0.5363, lambda: statistics.most_common_value(symbols("01120122010110221021")[0])),
    "6.3.2": (0.4483, lambda: statistics.collision(symbols(BITS)[0])),
    "6.3.3": (0.761, lambda: statistics.markov(symbols(BITS)[0])),
    "6.3.4": (0.1345, lambda: statistics.compression(symbols(BITS + "11100011")[0], training=4)),
    "6.3.5": (0.273, lambda: substrings.t_tuple(TUPLES(symbols("220102012120121001000")[0]), common=3)),
    "6.3.6": (
        0.6146,
        lambda: substrings.longest_repeated_substring(TUPLES(symbols("220102012120121001000")[0]), common=3),
    ),
    "6.3.7": (0.3908, lambda: scoring.multi_mcw(*symbols("121021122000"), windows=(3, 5, 7, 9))),
    "6.3.8": (0.735, lambda: scoring.lag(*symbols("2132131312"), longest=3)),
    "6.3.9": (0.0755, lambda: contexts.multi_mmc(*with_repeat("213213131"), longest=3)),
    "6.3.10": (0.0191, lambda: contexts.lz78y(*with_repeat("2132131312132"), longest=4)),
}


@pytest.mark.parametrize("section", EXAMPLES)
def test_the_worked_examples(section):
    printed, estimate = EXAMPLES[section]
    assert estimate().entropy == approx(printed, abs=5e-4)


def sequences(n=500):
    rng = np.random.default_rng(90)
    for values in 2, 3, 200:
        fair = rng.integers(0, values, n)
        yield f"fair-{values}", fair
        yield f"biased-{values}", fair * (rng.random(n) < 0.25)
        yield f"sticky-{values}", np.repeat(fair, rng.integers(1, 5, n))[:n]
        yield f"nearly-periodic-{values}", np.where(rng.random(n) < 0.03, fair, np.resize(fair[:23], n))
        yield f"replayed-{values}", np.concatenate([fair[: n - 150], fair[20:170]])
    yield "stalls", np.concatenate([fair[:90] % 2, np.zeros(200, int), fair[90:200] % 2])


SEQUENCES = {name: symbols(values) for name, values in sequences()}
each_sequence = pytest.mark.parametrize("name", SEQUENCES)


@pytest.mark.parametrize("name", [name for name, (_, alphabet) in SEQUENCES.items() if alphabet == 2])
def test_the_estimators_for_bits(name):
    bits = SEQUENCES[name][0][:400]
    assert statistics.collision(bits).entropy == approx(naive.collision(bits.tolist()), abs=1e-6)
    assert statistics.markov(bits).entropy == approx(naive.markov(bits.tolist()))
    assert statistics.compression(bits, 30).entropy == approx(naive.compression(bits.tolist(), 30), abs=1e-9)


@each_sequence
def test_the_estimators_that_count_tuples(name, monkeypatch):
    monkeypatch.setattr(substrings, "_LENGTHS_AT_ONCE", 7)
    s = SEQUENCES[name][0]
    repeats, counts = substrings.count_repeats(s), naive.tuple_counts(s)
    assert repeats.most[1:].tolist() == list(map(max, counts))
    assert repeats.pairs[1:].tolist() == [sum(math.comb(count, 2) for count in row) for row in counts]
    found = substrings.t_tuple(repeats), substrings.longest_repeated_substring(repeats)
    assert [estimate and estimate.entropy for estimate in found] == approx(naive.t_tuple_and_lrs(s, 35))
    assert statistics.most_common_value(s).entropy == approx(naive.most_common_value(s.tolist()))


def assert_predicts_as(estimate, correct, alphabet):
    assert estimate.hit_rate == sum(correct) / len(correct)
    assert estimate.entropy == approx(naive.from_predictions(correct, alphabet), abs=1e-8)


@each_sequence
def test_the_predictors_that_look_back(name, monkeypatch):
    monkeypatch.setattr(scoring, "_PART", 192)
    s, alphabet = SEQUENCES[name]
    sizes = (3, 7, 15, 63)
    assert_predicts_as(scoring.multi_mcw(s, alphabet, sizes), naive.multi_mcw(s.tolist(), sizes), alphabet)
    assert_predicts_as(scoring.lag(s, alphabet), naive.lag(s.tolist(), 128), alphabet)


@each_sequence
@pytest.mark.parametrize("room", [25, 150, 65_536])
def test_the_predictors_that_learn_as_their_tables_fill(name, room):
    s, alphabet, repeat = with_repeat(SEQUENCES[name][0])
    found = contexts.multi_mmc(s, alphabet, repeat, most_entries=room)
    assert_predicts_as(found, naive.multi_mmc(s.tolist(), 16, room), alphabet)
    found = contexts.lz78y(s, alphabet, repeat, most_contexts=room)
    assert_predicts_as(found, naive.lz78y(s.tolist(), 16, room), alphabet)


@pytest.mark.parametrize(("run", "printed"), [(10, 0.1614), (20, 0.4088), (40, 0.6477), (500, 0.9707)])
def test_the_hit_rate_behind_a_run_is_that_of_table_3(run, printed):
    hits = np.arange(1_000_000) < run - 1
    assert 2 ** -scoring.prediction_estimate(hits, len(hits), 256).entropy == approx(printed, abs=1e-4)


@pytest.mark.parametrize("n", [2, 3, 4, 17, 19, 64, 65, 129])
def test_short_data_gives_estimates_in_range_or_none(n):
    for samples in np.zeros(n), np.arange(n) % 2, np.arange(n):
        found = estimators.entropies(estimators.of_samples(samples.astype(np.uint8)))
        assert "most-common-value" in found
        assert all(0 <= entropy <= math.log2(len(set(samples))) for entropy in found.values())
