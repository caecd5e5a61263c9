"""Each defect that a simulator's pass rules out is planted at its stated size, and must not pass."""

import math

import numpy as np
import pytest
from scipy import stats

import mcvalidate as mcv
from mcvalidate.core.budget import Budget
from mcvalidate.core.result import Origin
from mcvalidate.families.simulator import SimulatorClaim, ValueClaim
from mcvalidate.families.simulator.checks.known_values import Value
from mcvalidate.families.simulator.checks.moments import Mean, Probability, StandardDeviation
from mcvalidate.families.simulator.data import Runs, Values
from mcvalidate.runtime.driver import Standing
from tests.checks.sampler.test_rules_out import SEEDS, tilted

ALPHA = 1e-7
OUTPUTS = {
    "normal": stats.norm(),
    "uniform": stats.uniform(),
    "coin": stats.bernoulli(0.5),
    "exponential": stats.expon(),
    "count": stats.poisson(0.3),
    "lognormal": stats.lognorm(1),
    "t": stats.t(5),
}


def passes(check, values):
    standing = Standing(Origin("x"), check, iter(()))
    standing.judge(Runs({"x": values}), Budget(ALPHA), strict=False)
    return standing.results[0].outcome == "pass"


def power(check, sound, flawed, seed=0, trials=100):
    """Whether each flawed sample is denied a pass, at the size that another sound sample rules out."""
    rng, caught = np.random.default_rng(seed), []
    for _ in range(trials):
        if passes(check, values := sound(rng)):
            (bound,) = check.rules_out(Runs({"x": values}), ALPHA)
            caught += [not passes(check, other) for other in flawed(rng, bound.error)]
    return caught


def rarely_missed(caught):
    return all(caught) or stats.binom.sf(caught.count(False) - 1, len(caught), 0.01) > 0.01


def shifts(output, n, tolerance=0.0, **options):
    check = Mean(SimulatorClaim(print, means={"x": output.mean()}, tolerance=tolerance))

    def draw(rng):
        return output.rvs(size=n, random_state=rng)

    return power(check, draw, lambda rng, size: [draw(rng) - size, draw(rng) + size], **options)


def rescalings(output, n, tolerance=0.0, **options):
    sd = output.std()
    check = StandardDeviation(SimulatorClaim(print, sds={"x": sd}, tolerance=tolerance))

    def draw(rng):
        return output.rvs(size=n, random_state=rng)

    def flawed(rng, size):
        return [draw(rng) * factor for factor in (1 - size / sd, 1 + size / sd) if factor > 0]

    return power(check, draw, flawed, **options)


@pytest.mark.parametrize(("n", "tolerance"), [(100, 0), (500, 0), (1000, 0.1), (10_000, 0)])
@pytest.mark.parametrize("name", OUTPUTS)
def test_means_and_standard_deviations(name, n, tolerance):
    trials = 15 if n > 1000 else 50
    means, sds = (plant(OUTPUTS[name], n, tolerance, trials=trials) for plant in (shifts, rescalings))
    assert rarely_missed(means) and rarely_missed(sds)
    assert means and sds


def test_an_output_that_is_mostly_zero():
    caught = shifts(stats.bernoulli(0.002), 10_000, trials=40)
    assert caught and rarely_missed(caught)


@pytest.mark.parametrize("name", OUTPUTS)
def test_a_bound_on_a_mean_is_within_twelve_standard_errors(name):
    output = OUTPUTS[name]
    report = mcv.check_simulator({"x": output.rvs(10_000, random_state=1)}, {"x": output.mean()})
    assert 7 < report.detectable[0]["error"] / report.targets[0]["standard_error"] < 12


@pytest.mark.parametrize("n", [100, 10_000])
@pytest.mark.parametrize(("p", "tolerance"), [(0.5, 0), (0.3, 0.1), (0.01, 0), (1e-4, 0), (0, 0), (0.999, 0)])
def test_probabilities_by_their_exact_power(p, tolerance, n):
    check = Probability(SimulatorClaim(print, probabilities={"x": p}, tolerance=tolerance))
    (bound,) = check.rules_out(Runs({"x": np.arange(n) < n * p}), ALPHA)
    size = bound.error * (1 + 1e-9)
    for truth in (p - size, p + size):
        if 0 <= truth <= 1:
            counts = np.unique(stats.binom.ppf(np.linspace(0.01, 0.99, 9), n, truth))
            found = [check.evidence(Runs({"x": np.arange(n) < count}))[0].log_p for count in counts]
            assert max(found) <= math.log(ALPHA)


def test_the_last_of_many_entries_and_a_distribution():
    spread = np.r_[0, np.ones(198), 3]

    def report(seed, shift=0.0, tilt=0.0):
        def run(rng):
            path = spread * rng.standard_normal(len(spread))
            path[-1] += shift
            return {"path": path, "u": tilted(rng.random(), tilt)}

        return mcv.check_simulator(
            run, {"path": 0 * spread}, distributions={"u": "uniform"}, n=1000, seed=seed
        )

    sound = report(1)
    shift, tilt = (row["error"] for row in sound.detectable)
    for seed in SEEDS:
        results = report(seed, shift, tilt).results
        assert {item.origin.group for item in results if item.outcome == "fail"} >= {"distribution"}
        assert [item.check for item in results if item.origin.group == "mean" and item.outcome != "pass"] == [
            "mean/path[199]"
        ]


def test_a_known_value_says_when_its_tolerance_is_relative():
    for target in 0.5, 1e6:
        check = Value(ValueClaim(print, target, tolerance=1e-6))
        (bound,) = check.rules_out(Values(np.array(target)), 0)
        assert bound.error == 1e-6
        assert ("relative" in bound.quantity) == ("relative" in bound.sentence) == (target > 1)
        assert check.evidence(Values(np.array(target + 1.01e-6 * max(target, 1))))[0].log_p == -math.inf


def test_a_few_small_losses_do_not_convict_but_too_many_do():
    def verdicts(probability, n, seeds):
        def run(rng, n):
            return {"loss": rng.exponential(size=n) * (rng.random(n) < probability)}

        claims = {"means": {"loss": 0.02}, "sds": {"loss": math.sqrt(0.0396)}}
        return {mcv.check_simulator(run, **claims, n=n, seed=seed).verdict for seed in range(seeds)}

    assert verdicts(0.02, 100, 60) == {"pass"}
    assert verdicts(0.004, 40_000, 1) == verdicts(0.2, 2000, 2) == {"fail"}


def test_a_short_sample_that_lacks_its_heavy_tail_does_not_convict_but_lost_noise_does():
    heavy = stats.lognorm(1.5)

    def verdicts(run, seeds=8):
        return {mcv.check_simulator(run, sds={"x": heavy.std()}, n=100, seed=i).verdict for i in range(seeds)}

    # All of 100 draws lie below this quantile once in 40,000 samples.
    short = heavy.ppf(0.9 * np.random.default_rng(1).random(100))
    assert mcv.check_simulator({"x": short}, sds={"x": heavy.std()}).verdict == "inconclusive"
    assert verdicts(lambda rng: {"x": rng.lognormal(0, 1.5)}) == {"pass"}
    assert verdicts(lambda rng: {"x": heavy.ppf(0.9 * rng.random())}, 1) == {"fail"}
    assert verdicts(lambda rng: {"x": rng.normal(0, 0.1)}) == {"fail"}
