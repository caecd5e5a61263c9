import numpy as np
import pytest
from scipy import stats

import mcvalidate as mcv
from tests.api.sampler_cases import F32, FAULTY, REPORTED, SOUND, beta_in_logs, normal, outcomes

N = 200_000
SAVED = np.random.default_rng(0).standard_normal(5000)


def letters(alphabet):
    return lambda rng, n: rng.choice(list(alphabet), n)


def twelve_uniforms(rng, n):
    return rng.random((n, 12)).sum(axis=1) - 6


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in REPORTED if name != "hidden single precision"])
def test_a_reported_fault_differs_from_its_twin(name):
    faulty, sound, *_ = REPORTED[name]
    assert mcv.compare_samplers(faulty, sound, seed=1).verdict == "fail"
    mcv.compare_samplers(sound, sound, n=N, seed=1).assert_passed()


@pytest.mark.parametrize(
    ("new", "reference", "symptom"),
    [
        (lambda rng, n: normal(rng, n).astype(F32).astype(float), normal, "fine-structure/ties"),
        (lambda rng, n: normal(rng, n).round(10), normal, "fine-structure/grid"),
        (lambda rng, n: normal(rng, n) + 0.03, normal, "moments/location"),
        (lambda rng, n: normal(rng, n).clip(-3.3), normal, "tails/lower"),
        (lambda rng, n: 1.15 * normal(rng, n), SAVED, "moments/spread"),
        (lambda rng, n: normal(rng, n) / (rng.random(n) > 1e-4), normal, "impossible-values/infinite"),
        (letters("abcd"), letters("abc"), "shape/cell"),
        (normal, stats.dirichlet([1, 1]), "impossible-values/shape"),
        (FAULTY["independent counts"][0], stats.multinomial(30, [0.2, 0.1, 0.7]), "shape/chi-square"),
    ],
)
def test_a_difference_is_named(new, reference, symptom):
    assert symptom in outcomes(mcv.compare_samplers(new, reference, n=N, seed=1), "fail")


@pytest.mark.parametrize(
    ("new", "reference"),
    [
        (normal, SAVED),
        (SOUND["float32 box-muller"][0], normal),
        (normal, SOUND["float16"][0]),
        (lambda rng, n: 0.1 * rng.poisson(3, n), lambda rng, n: rng.poisson(3, n) / 10),
        (lambda rng, n: 1.0 * rng.poisson(3, n), stats.poisson(3)),
        (lambda rng, n: beta_in_logs(rng, n, 1e-3, 1e-3), stats.beta(1e-3, 1e-3)),
        (SOUND["flushed"][0], stats.gamma(1e-3)),
        (letters("abc"), lambda rng: "abc"[int(3 * rng.random())]),
        (lambda rng, n: rng.integers(2**64, size=n, dtype=np.uint64),) * 2,
        (SOUND["float32 dirichlet"][0], stats.dirichlet([0.5] * 4)),
    ],
)
def test_the_same_distribution_by_other_means_passes(new, reference):
    report = mcv.compare_samplers(new, reference, n=N, seed=1)
    report.assert_passed()
    assert report.detectable
    assert sum(result.alpha or 0 for result in report.results) <= report.alpha * (1 + 1e-9)


def test_a_tolerance_lets_an_approximation_pass():
    verdicts = [
        mcv.compare_samplers(twelve_uniforms, normal, seed=1, tolerance=d).verdict for d in (0, 0.0024)
    ]
    assert verdicts == ["fail", "pass"]


def test_a_bad_reference_is_blamed():
    with pytest.raises(mcv.InputError, match=r"the reference is at fault.*NaN"):
        mcv.compare_samplers(normal, [np.nan] * 500, n=500)
    report = mcv.compare_samplers(normal, SAVED.repeat(50), n=N, seed=1)
    assert report.verdict == "inconclusive" and outcomes(report, "note") and "reference" in report.summary


def test_a_handful_is_inconclusive():
    assert mcv.compare_samplers(normal, SAVED[:5], n=1000, seed=1).verdict == "inconclusive"


def directions(rng, n, width):
    x = rng.normal(size=(n, width))
    return x / np.linalg.norm(x, axis=1, keepdims=True)


OF_ONE_LENGTH = {
    "directions": directions,
    "bits": lambda rng, n, width: rng.integers(2, size=(n, width)),
    "shuffles": lambda rng, n, width: rng.permuted(np.tile(np.arange(width), (n, 1)), axis=1),
}


@pytest.mark.parametrize("name", OF_ONE_LENGTH)
@pytest.mark.parametrize("sizes", [(300, 300), (3000, 150)])
def test_long_draws_are_no_nearer_to_the_centre_in_one_sample(name, sizes):
    rng = np.random.default_rng(1)
    new, old = (OF_ONE_LENGTH[name](rng, n, 400) for n in sizes)
    assert mcv.compare_samplers(new, old, seed=1).verdict == "pass"


def test_nor_at_the_start_of_a_long_run(monkeypatch):
    monkeypatch.setattr("mcvalidate.targets.by_example._FITTED", 200)
    monkeypatch.setattr("mcvalidate.families.sampler.checks.dependence.FOLLOWED", 1000)
    rng = np.random.default_rng(1)
    new, old = directions(rng, 1000, 1000), directions(rng, 1000, 1000)
    assert mcv.compare_samplers(new, old, seed=1).verdict == "pass"


def test_a_length_that_differs_still_fails():
    rng = np.random.default_rng(1)
    report = mcv.compare_samplers(1.01 * directions(rng, 300, 400), directions(rng, 300, 400), seed=1)
    assert "distance" in next(own for own in report.results if own.outcome == "fail").origin.view
