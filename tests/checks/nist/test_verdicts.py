"""Every test's deciding p-values are valid on sound bits, and tiny on a defect of its kind."""

import bisect
import itertools
import math

import numpy as np
import pytest
from scipy import stats

from mcvalidate.core import registry
from mcvalidate.families.generator.nist import null_tails
from tests.checks.nist.support import build, evidence, fair

NAMES = [entry.name.removeprefix("nist-") for entry in registry.entries("check/nist")]
N = 10**6
SMALL = {
    "serial": {"m": 6},
    "approximate-entropy": {"m": 4},
    "non-overlapping-template": {"m": 4},
    "overlapping-template": {"m": 5, "block": 68},
    "linear-complexity": {"block": 64},
}


def probability(share, seed=1):
    return (np.random.default_rng(seed).random(N) < share).astype(np.uint8)


def sticky(change):
    return (np.cumsum(probability(change)) % 2).astype(np.uint8)


def overwritten(pattern, every):
    bits = fair(N)
    bits[: N // every * every].reshape(-1, every)[:, : len(pattern)] = pattern
    return bits


def shift_register():
    bits = fair(N)
    for start in range(127, N, 63):
        bits[start : start + 63] = (bits[start - 127 : start - 64] ^ bits[start - 63 : start])[: N - start]
    return bits


def balanced(block):
    halves = np.tile(np.arange(block, dtype=np.uint8) % 2, (N // block, 1))
    return np.random.default_rng(1).permuted(halves, axis=1).ravel()


DEFECTS = {
    "frequency": lambda: probability(0.505),
    "block-frequency": lambda: np.where(np.arange(N) // 4096 % 2, probability(0.48), probability(0.52)),
    "cumulative-sums": lambda: np.where(np.arange(N) < N // 2, probability(0.51), probability(0.49)),
    "runs": lambda: sticky(0.495),
    "longest-run": lambda: overwritten([1] * 16, 20_000),
    "rank": lambda: overwritten([0], 32),
    "fourier": lambda: np.tile(fair(N // 2), 2),
    "non-overlapping-template": lambda: overwritten([0, 0, 0, 1, 0, 1, 1, 1, 1], 1500),
    "overlapping-template": lambda: overwritten([1] * 10, 2000),
    "universal": lambda: overwritten([0] * 7, 7 * 15),
    "approximate-entropy": lambda: overwritten([1, 0, 1, 1, 0, 0, 1, 1, 1, 0, 1], 1000),
    "excursions": lambda: balanced(50),
    "excursions-variant": lambda: balanced(50),
    "serial": lambda: overwritten(fair(24, 5), 5000),
    "linear-complexity": shift_register,
}


def least(items):
    return min(item.log_p for item in items if item.log_p is not None)


@pytest.mark.parametrize("name", NAMES)
def test_a_defect_is_caught(name):
    assert least(evidence(build(name, N), [DEFECTS[name]()])) < math.log(1e-11)


@pytest.mark.parametrize("name", NAMES)
def test_p_values_are_valid_on_sound_bits(name):
    """On the shortest sequences that the test takes, where its approximations are at their worst."""
    n = 400_000 if "excursions" in name else build(name, 1000, **SMALL.get(name, {})).needs
    test, runs = build(name, n, **SMALL.get(name, {})), 60 if n > 10**5 else 400
    sequences = [fair(n, seed) for seed in range(runs)]
    measured = [test.measure(bits) for bits in sequences]
    for tail in ("irregular", "regular"):
        first_row = np.exp([np.ravel(getattr(item, tail))[0] for item in measured])
        for level in (0.01, 0.1, 0.3):
            assert np.sum(first_row <= level) <= stats.binom.isf(1e-4, runs, level)
    assert least(evidence(test, sequences)) > math.log(1e-4)


@pytest.mark.parametrize("name", ["frequency", "runs", "cumulative-sums", "block-frequency"])
def test_tails_hold_over_every_sequence_of_twelve_bits(name):
    test = build(name, 12, **({"block": 6} if name == "block-frequency" else {}))
    measured = [test.measure(np.array(bits, np.uint8)) for bits in itertools.product((0, 1), repeat=12)]
    for tail in ("irregular", "regular"):
        p_values = np.sort(np.exp([np.ravel(getattr(item, tail))[0] for item in measured]))
        assert np.all(np.arange(1, 4097) / 4096 <= p_values * 1.1)  # the margin that the tally allows


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("pattern", [[0], [1], [0, 1], [1, 1, 0, 0]])
def test_degenerate_sequences_give_numbers(name, pattern):
    bits = np.resize(np.array(pattern, np.uint8), 400_000)
    for item in evidence(build(name, len(bits)), [bits]):
        assert item.log_p is None or (item.log_p <= 0 and 0 <= item.published_p <= 1)


def test_a_flaw_too_small_for_one_sequence_adds_up():
    sequences = [probability(0.501, seed) for seed in range(20)]
    assert least(evidence(build("frequency", N), sequences[:1])) > math.log(1e-4)
    assert least(evidence(build("frequency", N), sequences)) < math.log(1e-11)


@pytest.mark.parametrize("alpha", [0.01, 6e-8])
@pytest.mark.parametrize(("n", "sequences"), [(646, 2), (3446, 2), (1000, 20), (10_001, 7), (N, 100)])
def test_the_bias_that_is_ruled_out_is_caught_99_times_in_100(n, sequences, alpha):
    test, bits = build("frequency", n), n * sequences
    (bound,) = test.rules_out(bits, alpha)

    def fails(ones):  # the pooled counts are one of a row's five parts
        return test.pooled(np.array([ones]), sequences)[0] + math.log(5) <= math.log(alpha)

    critical = bisect.bisect_left(range(bits + 1), True, bits // 2, key=fails)
    assert stats.binom.sf(critical - 1, bits, 0.5 + bound.error) == pytest.approx(0.99, abs=1e-9)


def test_no_bias_is_ruled_out_if_none_could_fail():
    assert build("frequency", 100).rules_out(100, 1e-40) == []


def test_one_bad_sequence_is_named():
    sequences = [fair(N, 1), fair(N, 2), DEFECTS["cumulative-sums"](), fair(N, 3)]
    found = evidence(build("cumulative-sums", N), sequences)[0]
    assert found.log_p < math.log(1e-11) and np.argmin(found.data["p_values"]) == 2
    assert "sequence 3 " in found.detail and "far" in found.detail


def test_sequences_that_are_too_good_fail():
    [item] = evidence(build("frequency", 1000), balanced(1000).reshape(-1, 1000)[:30])
    assert item.log_p < math.log(1e-11)
    assert "closer" in item.detail


def test_nists_uniformity_fails_sound_short_sequences_and_our_verdict_does_not():
    [item] = evidence(build("frequency", 100), fair(200_000).reshape(-1, 100))
    assert item.published_p < 1e-20
    assert item.log_p > math.log(0.001)


def test_binomial_tails_far_out():
    assert null_tails.binomial(700, 1000, 0.5) == pytest.approx(math.log(2 * stats.binom.sf(699, 1000, 0.5)))
    assert null_tails.binomial(2, 5000, 0.01) == pytest.approx(math.log(2 * stats.binom.cdf(2, 5000, 0.01)))
    assert null_tails.binomial(0, 10**6, 0.5) == pytest.approx((1 - 10**6) * math.log(2))


@pytest.mark.parametrize("visits", [0, 20, 100, 1200, 3000])
def test_the_bound_on_visits_covers_their_exact_distribution(visits):
    cycles, escape = 500, 1 / 18
    reaching = np.arange(1, cycles + 1)
    weights = stats.binom.pmf(reaching, cycles, escape)
    if visits > cycles:
        exact = weights @ stats.nbinom.sf(visits - reaching - 1, reaching, escape)
    else:
        exact = weights @ stats.nbinom.cdf(visits - reaching, reaching, escape) + (1 - escape) ** cycles
    bound = build("excursions-variant", N).pooled(np.array([visits] * 18 + [cycles]), 1)[0]
    assert math.log(exact) <= bound
    assert bound <= math.log(exact) + 5 or visits < cycles  # the low side allows for a cut cycle


@pytest.mark.parametrize("name", ["excursions", "excursions-variant"])
def test_cycles_cut_off_by_the_ends_of_many_sequences_are_no_flaw(name):
    test = build(name, 1000)
    totals = sum(test.measure(bits).totals for bits in fair(3 * N).reshape(-1, 1000))
    assert test.pooled(totals, 3000).min() > math.log(1e-3)
