import dataclasses
import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special

import mcvalidate as mcv
from mcvalidate.api.calibrate import calibrate
from mcvalidate.core import registry
from mcvalidate.core.check import Check
from mcvalidate.families.generator.checks.runs import RunsUpAndDown
from mcvalidate.families.generator.nist.frequency import Frequency
from mcvalidate.families.simulator.data import Runs
from mcvalidate.plugin import Evidence, register_check
from mcvalidate.runtime import calibration
from tests.command import mcvalidate


class Overconfident(RunsUpAndDown):
    """Reports the square of its p-value, as if its variance were about half what it is."""

    def results(self):
        return [dataclasses.replace(item, log_p=2 * item.log_p) for item in super().results()]


def test_it_fails_a_miscalibrated_check_and_passes_its_sound_twin(tmp_path, monkeypatch):
    entry = registry.Entry("overconfident", "check", Overconfident, "", None)
    monkeypatch.setitem(registry._entries, ("check", "overconfident"), entry)
    battery = tmp_path / "two.toml"
    battery.write_text('max_bytes = "128K"\nchecks = [{name = "runs-test"}, {name = "overconfident"}]')
    report = calibrate([], str(battery), 1.0, 1, 1e-6)
    assert [(result.check, result.outcome) for result in report.results] == [
        ("runs-test", "pass"),
        ("overconfident", "fail"),
    ]
    assert {(size["bytes"], size["bits"]) for size in report.results[0].data["sizes"]} == {
        (size, bits) for size in (64 << 10, 128 << 10) for bits in (32, 64)
    }


def test_the_command_takes_names_of_checks():
    done = mcvalidate("calibrate", "ks-*", "--seconds", 0.2, "--seed", 1, "--verbose")
    assert done.returncode == 0
    assert "ks-test" in done.text
    with pytest.raises(mcv.InputError, match="Did you mean 'poker'"):
        calibrate(["pokre"], "quick", 1, 1, 1e-6)


@pytest.fixture
def repeated(monkeypatch, tmp_path):
    """Calibrates for a number of runs, on a clock that counts its readings, with a registry of its own."""
    registry.entries()
    monkeypatch.setattr(registry, "_entries", dict(registry._entries))
    monkeypatch.setattr(calibration, "time", SimpleNamespace(thread_time=itertools.count().__next__))

    def run(runs, battery, *patterns):
        if "=" in battery:
            (path := tmp_path / "own.toml").write_text(battery)
            battery = str(path)
        return calibrate(patterns, battery, 3 * (runs - 1), 1, 1e-6)

    return run


def outcomes(report):
    return {result.check: result.outcome for result in report.results}


@pytest.mark.parametrize(
    ("battery", "runs", "statistics"),
    [
        ("sampler", 38, {"shape/ks", "joint-density/cell", "dependence/coordinates", "acceptance"}),
        ("two-sample", 30, {"shape/cdf", "fine-structure/ties"}),
        ("simulator", 60, {"value", "mean/x", "sd/x[2]", "chance/x", "distribution/shape/ks(x)"}),
        ("estimator", 11, {"bias", "rate", "coverage", "variance"}),
        ("chain", 8, {"flow", "detailed-balance", "transitions", "law"}),
        ("mcmc", 7, {"agreement", "mean", "variance", "quantiles", "tails", "extremes"}),
        ("posterior", 4, {"bias", "width", "shrinkage", "correlation", "likelihood", "ranks"}),
        ("conditional", 9, {"likelihood/total", "probability-order", "tokens/all", "dependence", "rows"}),
        ("quadrature", 19, {"order", "exactness", "invariance"}),
        ("nist", 4, {"nist-frequency", "nist-serial"}),
        ("tokens", 6, {"repeats", "successive", "positions", "pairs"}),
        ("streams", 12, {"symmetry", "each-stream", "overlap", "correlation/lagged", "correlation/common"}),
    ],
)
def test_every_familys_checks_are_reached_and_pass(repeated, battery, runs, statistics):
    report = repeated(runs, battery)
    assert report.verdict == "pass" and " 0 failed" in report.reading[1]
    passed = [result for result in report.results if result.outcome == "pass"]
    assert statistics <= {name for result in passed for name in (result.check, result.origin.check)}
    assert len(outcomes(report)) == len(report.results)


def test_it_fails_a_plugins_liberal_check_of_samplers_and_passes_its_sound_twin(repeated):
    @register_check("acme/rises", family="sampler")
    class Rises:
        """Rises against falls in disjoint pairs, with a standard error that is `scale` times the true one."""

        def __init__(self, claim, scale):
            self.scale = scale

        def evidence(self, sample):
            x = sample.draws.reshape(len(sample.draws), -1)[:, 0]
            signs = np.sign(x[::2] / 2 - x[1::2] / 2)
            z = max(abs(signs.sum()) - 1, 0) / math.sqrt(max(np.abs(signs).sum(), 1)) / self.scale
            return [Evidence(log_p=math.log(2) + special.log_ndtr(-z), detail="")]

    report = repeated(62, 'checks = [{name = "acme/rises", scale = 1}, {name = "acme/rises", scale = 0.25}]')
    assert outcomes(report) == {"acme/rises(scale=1)": "pass", "acme/rises(scale=0.25)": "fail"}
    assert {"subject": "norm()", "size": "300 draws"}.items() <= report.results[0].data["sizes"][0].items()


def of_simulators(name, evidence):
    @registry.register("check/simulator", f"simulator/{name}")
    class Own(Check):
        """A check for one test."""

        reads = Runs

        def evidence(self, runs):
            return evidence(runs.outputs["x"])

    return f'checks = [{{name = "simulator/{name}"}}]'


def test_one_impossible_p_value_is_enough_and_names_the_subject(repeated):
    def exact(x):
        return [Evidence(log_p=-math.inf if x.ndim > 1 else 0.0, detail="")]

    report = repeated(14, of_simulators("exact", exact))
    (result,) = report.results
    assert (report.verdict, result.p_value) == ("fail", 0) and "a random walk" in result.detail
    assert ("a random walk", "100 runs") in {(own["subject"], own["size"]) for own in result.data["sizes"]}


def test_evidence_that_cannot_fail_a_subject_is_not_held_to_its_level(repeated):
    def small(x):
        found = Evidence(log_p=math.log(1e-4), detail="")
        excuses = {"note": {"harmless": True}, "open": {"undecided": "too few"}, "plain": {}}
        return [dataclasses.replace(found, label=label, **excuse) for label, excuse in excuses.items()]

    report = repeated(14, of_simulators("small", small))
    assert outcomes(report) == {"small/note": "pass", "small/open": "pass", "small/plain": "fail"}


def test_a_check_that_raises_is_named_with_its_subject(repeated):
    with pytest.raises(mcv.SubjectError, match=r"on a normal \(100 runs\): the check broken raised"):
        repeated(3, of_simulators("broken", lambda x: 1 / 0))


def test_it_fails_a_liberal_test_of_sequences(repeated):
    @registry.register("check/nist", "eager")
    class Eager(Frequency):
        """Takes its count for one of a fair coin that is tossed 1% more often."""

        def pooled(self, totals, sequences):
            return super().pooled(totals * 1.01, sequences)

    report = repeated(8, 'runner = "nist"\nchecks = [{name = "nist-frequency"}, {name = "eager"}]')
    assert outcomes(report) == {"nist-frequency": "pass", "eager": "fail"}


def test_checks_of_claims_are_chosen_with_or_without_their_family(repeated):
    report = repeated(4, "simulator", "mean", "simulator/sd")
    assert {result.origin.check for result in report.results} == {"mean", "sd"}


def test_ctrl_c_keeps_the_runs_so_far(repeated):
    calls = itertools.count()

    def interrupted(x):
        if next(calls) == 5:
            raise KeyboardInterrupt
        return [Evidence(log_p=0.0, detail="")]

    report = repeated(50, of_simulators("interrupted", interrupted))
    assert report.interrupted and report.verdict == "inconclusive" and report.results[0].n == 5
