"""Each defect that an estimator's report rules out is planted at the stated size, and does not pass."""

import re
from functools import partial

import pytest
from scipy import special

import mcvalidate as mcv


def estimate(rng, n, shift=0.0, transient=0.0, rate=0.5, coverage=0.95, skewed=False):
    error = (rng.standard_gamma(n) - n) / n**0.5 if skewed else rng.standard_normal()
    value, reach = error * n**-rate + shift + transient / n, special.ndtri((1 + coverage) / 2) * n**-rate
    return value, value - reach, value + reach


@pytest.mark.parametrize(
    ("sound", "claims"),
    [
        ({}, {}),
        ({}, {"unbiased": True, "coverage": 0.95}),
        ({"transient": 2}, {"n": 4096, "replications": 512}),
        ({"skewed": True}, {"sizes": [100, 1000, 10000], "replications": 1000}),
    ],
)
def test_what_is_ruled_out_does_not_pass(sound, claims):
    report = mcv.check_estimator(partial(estimate, **sound), 0, seed=1, **claims)
    errors = {row["check"]: row["error"] for row in report.detectable}
    low, high = (float(end) / 100 for end in re.findall(r"([\d.]+)%", report.rules_out[-1]))
    assert errors["coverage"] == pytest.approx(max(0.95 - low, high - 0.95), abs=1e-3)
    defects = [
        {"shift": errors["bias"]},
        {"shift": -errors["bias"]},
        {"rate": 0.5 - errors["rate"]},
        {"coverage": low},
        {"coverage": high},
    ]
    for seed, defect in enumerate(defects, 2):
        flawed = mcv.check_estimator(partial(estimate, **sound, **defect), 0, seed=seed, **claims)
        # Where the sizes are fixed, a small bias cannot be told from one that would vanish.
        is_open = "shift" in defect and "replications" in claims
        assert flawed.verdict == ("inconclusive" if is_open else "fail"), defect
