"""A stream's pass is earned, and what it rules out is given as numbers."""

import numpy as np

import mcvalidate as mcv
from mcvalidate.stats import nulls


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
    assert report.verdict == "inconclusive" and "bit 0" in report.summary


def test_every_sentence_has_its_number(tmp_path):
    report = certify(tmp_path, words(), "cycle", "replay", "autocorrelation", "bit-frequency")
    assert len(report.detectable) == len(report.rules_out) == 4
    assert report.detectable[0]["check"] == "bit-frequency"
