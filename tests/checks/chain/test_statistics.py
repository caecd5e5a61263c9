"""Each check's statistic against a naive one, its p-values on sound moves, and a defect it must catch."""

import math
import re

import numpy as np
import pytest
from scipy import signal, stats
from statsmodels.tsa.stattools import acovf

from mcvalidate.families.kernel.checks import balance, mixing
from mcvalidate.families.kernel.data import Moves, Passage, Walk
from mcvalidate.families.kernel.features import Features, changed
from tests.checks.estimator.test_statistics import FAR, valid

FEATURES = Features(np.random.default_rng(0).standard_normal(4096))
CYCLE = np.array([[0.2, 0.5, 0.3], [0.3, 0.2, 0.5], [0.5, 0.3, 0.2]])


def normal_step(seed, shift=0.0, count=2000):
    before, noise = np.random.default_rng(seed).standard_normal((2, count))
    return before, 0.8 * before + 0.6 * noise + shift


def cycle_step(seed, count=3000):
    rng = np.random.default_rng(seed)
    before = rng.integers(3, size=count)
    return before, (before + rng.choice(3, count, p=CYCLE[0])) % 3


def passage(before, after, features=FEATURES):
    return Passage(features.edges, features.cells(before), features.cells(after), 1)


def flow(*states):
    return balance.flow(passage(*states))


def reversal(*states):
    return balance.detailed_balance(passage(*states), [])


def frequencies(*moves):
    return balance.Transitions(None).evidence(Moves(*moves, range(3)))


def test_flow_counts_crossings():
    before, after = normal_step(1, 0.2)
    evidence, edges = flow(before, after), FEATURES.edges["the state"]
    up = [((before <= cut) & (after > cut)).sum() for cut in edges]
    down = [((before > cut) & (after <= cut)).sum() for cut in edges]
    assert (evidence.data["up"], evidence.data["down"]) == (up, down)
    tests = [stats.binomtest(u, u + d).pvalue for u, d in zip(up, down, strict=True) if u + d]
    assert evidence.log_p == pytest.approx(math.log(sum(map(len, FEATURES.edges.values())) * min(tests)))
    assert evidence.log_p < FAR
    (row,), level = evidence.comparisons, edges[np.add(up, down) > 0][np.argmin(tests)]
    assert row.estimate == pytest.approx((after > level).mean() - (before > level).mean()) and row.target == 0


def test_detailed_balance_catches_a_cycle_that_keeps_the_distribution():
    before, after = cycle_step(1)
    features = Features(before)
    evidence = reversal(before, after, features)
    moves = [((before == i) & (after == (i + 1) % 3)).sum() for i in range(3)]
    assert evidence.log_p < FAR and any(f" {count:,} " in evidence.detail for count in moves)
    assert flow(before, after, features).log_p > math.log(0.01)


def test_the_cells_of_a_failed_balance_are_those_of_the_states():
    before, after = normal_step(1, 0.5)
    detail = reversal(before, after).detail
    (a, b), (c, d) = (map(float, ends) for ends in re.findall(r"\((\S+), (\S+)\]", detail))
    there = np.count_nonzero((a < before) & (before <= b) & (c < after) & (after <= d))
    assert int(re.search(r"(\d+) chains", detail)[1]) == pytest.approx(there, abs=1)


def test_transitions_are_counted_by_row():
    before, after = cycle_step(1)
    evidence = frequencies(before, after, CYCLE.T)[0]
    assert evidence.data["observed"] == stats.contingency.crosstab(before, after).count.tolist()
    assert evidence.log_p < FAR
    assert frequencies(before, after, np.eye(3))[0].log_p == -math.inf


def test_p_values_are_valid():
    assert valid([flow(*normal_step(seed)).log_p for seed in range(400)])
    assert valid([reversal(*normal_step(seed)).log_p for seed in range(400)])
    assert valid([frequencies(*cycle_step(seed, 60), CYCLE)[0].log_p for seed in range(1000)])


def autoregression(phi, seed):
    return signal.lfilter([1], [1, -phi], np.random.default_rng(seed).standard_normal((1500, 64)), axis=0)[
        500:
    ]


def test_autocovariances_against_statsmodels():
    paths = autoregression(0.5, 1)
    naive = [acovf(path - paths.mean(), adjusted=True, demean=False) for path in paths.T]
    assert mixing.autocovariances(paths).mean(axis=1) == pytest.approx(np.mean(naive, axis=0), abs=1e-9)


@pytest.mark.parametrize("phi", [-0.5, 0, 0.9])
def test_autocorrelation_time_is_right_within_its_error(phi):
    results = [mixing.autocorrelation({"x": autoregression(phi, seed)})[0].data for seed in range(40)]
    scores = np.array(
        [(data["estimate"] - (1 + phi) / (1 - phi)) / data["standard_error"] for data in results]
    )
    assert abs(scores.mean()) < 0.7 and 0.7 < scores.std() < 1.6
    assert results[0]["effective_sample_size"] == pytest.approx(64_000 / results[0]["estimate"])


def test_a_chain_too_slow_for_its_run_is_said_to_be():
    evidence = mixing.autocorrelation({"x": autoregression(0.999, 1)})[0]
    assert not evidence.data["resolved"] and "at least" in evidence.detail


def test_rounding_is_not_movement():
    x = np.random.default_rng(1).standard_normal(100)
    assert not changed(x, x * 3 / 3 * 0.1 * 10).any() and changed(x, x + 1e-9).all()
    for stuck, log_p in (True, -math.inf), (False, 0):
        walk = Walk(FEATURES, 100, [], 0.0, [], {}, np.zeros(0), stuck)
        assert mixing.Movement(None).evidence(walk)[0].log_p == log_p


def test_a_state_that_no_chain_started_from_has_a_cell_of_its_own():
    rng = np.random.default_rng(1)
    before, after = rng.choice([-1, 1], (2, 1000))
    features = Features(before)

    def cells(after):
        return balance.into_cells(passage(before, after, features))

    after[np.flatnonzero(after == 1)[:60]] = 0
    assert cells(after).statistic == 0.06 and cells(after).log_p < -35
    assert valid([cells(rng.permutation(before)).log_p for _ in range(200)])
