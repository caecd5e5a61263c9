"""What a pass rules out is planted at its stated size, and must be caught."""

from functools import partial

import numpy as np
import pytest

import mcvalidate as mcv

STEPS = 4


def kernel(rate, mirrored, coordinate=0, level=0.5, change=0.0):
    """On uniform coordinates. After `STEPS` steps, one's CDF at `level` has risen by `change`."""
    share = change / (1 - (1 - rate) ** STEPS) / (1 - level)

    def step(rng, x):
        fresh = rng.random(x.shape)
        lowered = (fresh[:, coordinate] > level) & (rng.random(len(x)) < share)
        fresh[lowered, coordinate] = level * rng.random(lowered.sum())
        if mirrored:  # the other coordinates cross their medians as often as they can
            fresh[:, np.arange(x.shape[1]) != coordinate] = 1 - np.delete(x, coordinate, axis=1)
        return np.where(rng.random((len(x), 1)) < rate, fresh, x)

    return step


@pytest.mark.parametrize(
    ("width", "n", "rate", "mirrored", "level"),
    [
        (1, 50_000, 1, False, 0.5),
        (1, 50_000, 0.02, False, 0.5),
        (1, 2000, 1, False, 0.25),
        (3, 20_000, 0.5, True, 0.9375),
        (200, 4000, 1, False, 0.5),
    ],
)
def test_the_stated_change_in_a_cdf_is_caught(width, n, rate, mirrored, level):
    check = partial(mcv.check_kernel, start=lambda rng, n: rng.random((n, width)), n=n, steps=STEPS)
    (bound,) = check(kernel(rate, mirrored), seed=0).detectable
    change = bound["error"]
    for seed, coordinate in enumerate([1 % width, width // 2, width - 1]):
        assert check(kernel(rate, mirrored, coordinate, level, change), seed=seed).verdict == "fail"


def test_detect_grows_the_run_or_says_that_n_is_too_small():
    check = partial(mcv.check_kernel, start=lambda rng, n: rng.random((n, 1)), steps=STEPS, seed=1)
    report = check(kernel(1, False), detect="5%")
    assert report.verdict == "pass" and 0.035 < report.detectable[0]["error"] <= 0.05
    assert check(kernel(1, False, change=0.05), detect=0.05).verdict == "fail"
    assert check(kernel(1, False), detect=0.05, n=256).verdict == "inconclusive"


def test_rows_of_the_matrix_that_no_chain_started_from_do_not_pass():
    check = partial(mcv.check_kernel, matrix=np.full((300, 300), 1 / 300), steps=1, seed=1)
    verdicts = [check(lambda rng, x: rng.integers(300, size=len(x)), n=n).verdict for n in (256, 300)]
    assert verdicts == ["inconclusive", "pass"]
