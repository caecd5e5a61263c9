"""What a pass rules out is planted at its stated size, and must be caught."""

import numpy as np
import pytest
from scipy import special

import mcvalidate as mcv
from mcvalidate.subjects.sound.inference import autoregression

SEEDS = range(1, 4)


def uniforms(seed, shape, rho):
    return special.ndtr(autoregression(np.random.default_rng(seed), shape, rho))


def bent(u, level, error):
    """Its CDF at `level` is too high by `error`."""
    return np.interp(u, [0, level + error, 1], [0, level, 1])


def planted(which, size, u, seed):
    level = [0.125, 0.5, 0.25][seed % 3]
    if which == "tails":
        return u * (1 - size)
    if which == "quantiles":
        return bent(u, level, size)
    part = np.s_[0] if len(u) > 1 else np.s_[0, : u.shape[1] // 2]
    u[part] = bent(u[part], level, size)
    return u


def missed(shape, rho, has_reference, seeds=SEEDS):
    def check(draws, seed):
        known = {"reference": uniforms(1000 + seed, shape, rho)} if has_reference else {"target": "uniform"}
        return mcv.check_chains(draws, **known, seed=1)

    sizes = {row["check"]: row["error"] for row in check(uniforms(0, shape, rho), 0).detectable}
    assert list(sizes) == ["quantiles", "agreement", "tails"]
    verdicts = {
        (which, seed): check(planted(which, size, uniforms(seed, shape, rho), seed), seed).verdict
        for which, size in sizes.items()
        for seed in seeds
    }
    return [key for key, verdict in verdicts.items() if verdict == "pass"]


@pytest.mark.parametrize(
    ("shape", "rho", "has_reference"),
    [((4, 3000), 0, False), ((1, 30_000), 0.7, False), ((4, 8000), 0.5, True)],
)
def test_every_line(shape, rho, has_reference):
    assert missed(shape, rho, has_reference) == []


def test_short_chains_state_every_bound():
    report = mcv.check_chains(uniforms(0, (2, 300), 0), "uniform", seed=1)
    assert report.verdict == "pass" and len(report.detectable) == 3


def test_detect_names_the_draws_that_would_do():
    short = mcv.check_chains(uniforms(0, (4, 1000), 0.5), "uniform", detect="5%", seed=1)
    assert short.verdict == "inconclusive"
    needed = int(short.summary.partition("needs about ")[2].split()[0].replace(",", ""))
    longer = mcv.check_chains(uniforms(1, (4, needed // 4), 0.5), "uniform", detect="5%", seed=1)
    # Each run's bound is the worst of seven estimates, and varies by half from run to run.
    assert longer.verdict == "pass" and 0.025 < longer.detectable[0]["error"] <= 0.05


def test_detect_is_of_the_named_quantity_or_else_of_the_gap_between_chains():
    draws = {"fast": uniforms(0, (4, 8000), 0), "slow": uniforms(1, (4, 8000), 0.9)}
    for claims in {"target": dict.fromkeys(draws, "uniform")}, {"reference": draws}:
        verdicts = [mcv.check_chains(draws, **claims, detect={name: 0.06}, seed=1).verdict for name in draws]
        assert verdicts == ["pass", "inconclusive"]
    assert [mcv.check_chains(draws, detect=d, seed=1).verdict for d in (0.5, 0.01)] == [
        "pass",
        "inconclusive",
    ]
