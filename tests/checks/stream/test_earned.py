"""A stream's pass is earned, and what it rules out is given as numbers."""

import bisect
import math

import numpy as np
import pytest
from scipy import stats

import mcvalidate as mcv
from mcvalidate.core.block import Block, Layout
from mcvalidate.stats import nulls
from tests.checks.stream.streams import build, sound


def certify(folder, values, *checks):
    listed = ", ".join(f'{{ name = "{name}" }}' for name in checks)
    (battery := folder / "own.toml").write_text(f"schema = 1\nmax_bytes = 131072\nchecks = [{listed}]\n")
    return mcv.certify(values, battery=battery, value_range=(0, 2**32 - 1), seed=1)


def words():
    return np.random.default_rng(1).integers(2**32, size=2**15, dtype=np.uint64)


def test_a_withdrawn_result_leaves_the_run_inconclusive(tmp_path, monkeypatch):
    monkeypatch.setattr(nulls, "binomial_test", lambda *_: 0.0)  # a test too cautious ever to convict
    values = words()
    assert certify(tmp_path, values, "bit-frequency", "cycle").verdict == "pass"
    values[::5] |= np.uint64(1)
    report = certify(tmp_path, values, "bit-frequency", "cycle")
    position = next(result for result in report.results if result.check == "bit-frequency/position")
    assert (report.verdict, position.outcome) == ("inconclusive", "skipped")
    assert np.argmax(position.data["ones"]) == 0 and position.check in report.summary


def test_every_sentence_has_its_number(tmp_path):
    report = certify(tmp_path, words(), "cycle", "replay", "autocorrelation", "bit-frequency")
    assert len(report.detectable) == len(report.rules_out) == 4
    assert report.detectable[0]["check"] == "bit-frequency"


@pytest.mark.parametrize("alpha", [0.01, 1e-10])
@pytest.mark.parametrize("n", [1852, 12_653, 16_384])
def test_the_biased_bit_that_is_ruled_out_is_caught_99_times_in_100(n, alpha):
    check = build("bit-frequency", 32)
    check.update(Block(Layout(2**32), sound(n, 32)))

    def fails(ones):
        return nulls.best_of(nulls.binomial_test(ones, n, 0.5), 32) <= math.log(alpha)

    critical = bisect.bisect_left(range(n + 1), True, n // 2, key=fails)
    assert 0.99 <= stats.binom.sf(critical - 1, n, 0.5 + check.rules_out(alpha).error) < 0.995
