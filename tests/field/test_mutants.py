"""Mutants that a textbook test rejects must not pass, and that test must itself be right."""

import math

import numpy as np
import pytest
import scipy.stats as st

import mcvalidate as mcv
from benchmarks.composed import run
from benchmarks.composed.mutants import KINDS, baseline, tried
from benchmarks.composed.mutants.__main__ import tally
from benchmarks.composed.mutants.mutations import Record
from benchmarks.composed.mutants.samplers import Mutated
from benchmarks.composed.samplers import compose


@pytest.mark.parametrize("kind", KINDS)
def test_a_few_mutants_of_each_family(kind):
    counts = tally(kind, range(1, 4) if kind == "estimators" else range(3)).values()
    assert not any(own[1.5, "pass"] for own in counts)
    assert any(own[1.5, "fail"] for own in counts)


@pytest.mark.parametrize(
    ("kind", "seed"),
    [("samplers", seed) for seed in (33, 67, 87, 219)]  # repeats: of a die, and of whole vectors
    + [("comparisons", seed) for seed in (93, 114, 119, 140, 274)]
    + [("streams", seed) for seed in (170, 217, 291)],  # copies that looked like rounding, and a light tail
)
def test_mutants_that_need_the_finer_tests(kind, seed):
    found = tried(kind, seed)[2]
    assert found.ratio > 1.5 and found.sound_ratio < 1
    assert found.verdict == ("inconclusive" if (kind, seed) == ("comparisons", 274) else "fail")


@pytest.mark.parametrize("grammar", ["samplers", "comparisons"])
def test_sound_samplers_pass_and_are_listed(grammar, capsys):
    assert not run.listed(grammar, range(8))
    assert capsys.readouterr().out.splitlines() == [f"{grammar} {seed} pass" for seed in range(8)]


def test_the_baseline_sees_the_draws_that_the_product_judged():
    made = compose(7).parts
    subject, first = Mutated(made, 7).recorded(0.1)
    report = mcv.check_sampler(subject, made.target, n=made.n, seed=1)
    (largest,) = (result.statistic for result in report.results if result.check == "tails/maximum")
    assert not made.saved and len(first()[1]) == made.n and first()[1].max() == largest


def test_a_record_leaves_out_the_probes():
    record = Record()
    for count in (4, 4, 9, 2):
        rng = np.random.default_rng(0)
        for _ in range(count):
            record.add(rng, count)
    assert record.calls() == [9] * 9 + [2] * 2


def test_the_baseline_is_scipys():
    rng, tests = np.random.default_rng(1), baseline.Tests()
    x, y = rng.normal(0.1, 1, (2, 500, 1))
    tests.mean(x, 0)
    tests.means(x, y)
    tests.kolmogorov(st.norm.cdf(np.sort(x, axis=0)))
    tests.smirnov(x, y)
    assert tests.z == pytest.approx([st.ttest_1samp(x, 0).statistic[0], st.ttest_ind(x, y).statistic[0]])
    distances = st.kstest(x[:, 0], "norm").statistic, st.ks_2samp(x[:, 0], y[:, 0]).statistic
    assert tests.d == pytest.approx([distances[0] * math.sqrt(500), distances[1] * math.sqrt(250)])


def test_the_baselines_count_of_repeats_is_standardised():
    rng, tests = np.random.default_rng(2), baseline.Tests()
    for _ in range(400):
        tests.repeats(rng.geometric(0.3, 2000))
    assert abs(np.mean(tests.z)) < 0.2 and 0.85 < np.std(tests.z) < 1.15
