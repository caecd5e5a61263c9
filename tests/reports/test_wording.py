"""What a report says is true of the user's own values."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

import mcvalidate as mcv
from mcvalidate.core.result import IN_DOUBT, Origin
from mcvalidate.core.verdict import failures, leading, skipped
from mcvalidate.reports import facts, files
from tests.reports.samples import saved


def test_an_omnibus_statistic_leads_only_if_nothing_plainer_failed():
    report = mcv.check_sampler(np.random.default_rng(1).normal(0, 1.1, 50_000), "norm", seed=1)
    failed = failures(report.results)
    omnibus = [own for own in failed if own.origin.statistic in ("anderson-darling", "chi-square")]
    assert len(omnibus) == 2 and leading(failed) not in omnibus and leading(omnibus) in omnibus
    assert facts.findings(report, "fail")[0][0] == leading(failed)


def test_a_clipped_mean_comes_with_that_of_the_draws():
    draws = np.random.default_rng(1).gamma(12, size=2000)
    report = mcv.check_sampler(draws, "gamma(90)", seed=1)
    (mean,) = (own for own in report.results if own.check == "moments/mean")
    assert mean.statistic > 50 and float(mean.detail.split()[-1]) == pytest.approx(draws.mean(), 1e-5)
    assert facts.format_p(mean) == "< 1e-300"


def test_the_standard_error_of_a_cdf_is_that_of_its_level():
    rng, n = np.random.default_rng(1), 5000
    rows = np.full((n, 50), 0.02)
    draws = np.where(rng.random(n) < 0.05, 49, rng.integers(50, size=n))
    report = mcv.check_conditional(draws, rows, seed=1)
    (row,) = (own for own in report.targets if own["check"] == "index-order/ks")
    assert row["estimate"] > 0.8
    assert row["standard_error"] == pytest.approx(math.sqrt(row["estimate"] * (1 - row["estimate"]) / n))


def test_a_recurrence_in_narrow_values_names_one_of_their_bits():
    values = np.random.default_rng(1).integers(2**15, size=40_000)
    values[3::4] &= ~(1 << 8)  # which is bit 53 of the words that four values make
    report = mcv.certify(values, bits=15, keep_going=True, jobs=1)
    failed = [own for own in failures(report.results) if own.origin.check == "linear-complexity"]
    assert failed[0].detail.startswith("Bit 8 of value 4 ")


def test_a_result_that_was_withdrawn_is_not_called_skipped():
    report = mcv.check_estimator(
        lambda rng, n: rng.normal(0.02, n**-0.5), 0, n=4096, replications=256, seed=1
    )
    (bias,) = (own for own in report.results if own.check == "bias")
    assert report.verdict == "inconclusive"
    assert (bias.outcome, facts.outcome_in_words(bias)) == ("skipped", "in doubt")


def test_every_format_explains_first_the_failure_that_the_summary_names():
    report = mcv.check_sampler(lambda rng, n: rng.exponential(1.1, n), "expon", n=50_000, seed=1)
    first = leading(failed := failures(report.results))
    assert first is not failed[0] and first.check in report.summary
    for extension, heading in {".txt": "\nFAIL  ", ".md": "\n### ", ".html": '<span class="name">'}.items():
        assert files.render([report], extension, pictures=False).split(heading)[1].startswith(first.check)


def test_doubts_are_shown_however_many_checks_were_skipped():
    unused = [skipped(Origin(f"unused{index}"), "needs more") for index in range(12)]
    doubt = skipped(Origin("measured"), f"{IN_DOUBT}7 against 5")
    text = str(replace(saved("theorem"), verdict="inconclusive", results=(*unused, doubt)))
    assert "measured: 7 against 5" in text and "unused11" not in text


@pytest.mark.parametrize(
    ("value", "text"), [(10_000_000.3, "10000000.3"), (1e7 + 1 / 3, "10000000.33"), (5 / 6, "0.833333")]
)
def test_a_claim_keeps_the_digits_that_tell_it_from_its_neighbours(value, text):
    runs = {"x": np.random.default_rng(1).normal(value, 1, 200)}
    assert text in mcv.check_simulator(runs, means={"x": value}).claims[0].removesuffix(".").split()


def test_floats_and_narrow_values_are_told_in_their_own_terms():
    rng = np.random.default_rng(1)
    floats = rng.random(40_000, np.float32)
    floats[floats < 0.25] **= 1.1
    found = {own.check: own for own in mcv.certify(floats, bits=16, keep_going=True, jobs=1).results}
    low, high = map(float, re.search(r"from (\S+) to (\S+)", found["ks-test/interval"].detail).groups())
    inside = np.mean((low <= floats) & (floats < high))
    assert found["ks-test/interval"].statistic == pytest.approx(inside, abs=1e-3) and inside < 1
    assert "50,000 values" in mcv.certify(rng.integers(4096, size=50_000), bits=12, jobs=1).summary


def test_a_brief_pass_says_once_that_rare_draws_were_not_searched():
    own = np.random.default_rng(1)
    report = mcv.check_sampler(lambda n: own.normal(size=n), "norm", n=5000, seed=1)
    (search,) = (result for result in report.results if result.check == "rare-draws")
    assert (report.verdict, search.outcome) == ("pass", "skipped")
    assert " ".join(str(report).split()).count(search.detail.removeprefix("they ")) == 1
