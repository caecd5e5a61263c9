import numpy as np
import pytest

import mcvalidate as mcv
from mcvalidate.reports.figures import Gallery

DRAWS = np.random.default_rng(1).standard_normal((4, 2000))


def walk(rng):
    return {"path": rng.standard_normal(30).cumsum()}


def posterior(width):
    return mcv.check_posterior(
        lambda rng: rng.normal(),
        lambda rng, x: rng.normal(x),
        lambda rng, y, k: rng.normal(y / 2, width, k),
        n=200,
        seed=1,
    )


def captions(report):
    gallery = Gallery(report, 20)
    found = [gallery.of_finding(item, leads=False) for item in report.results if item.outcome == "fail"]
    passes = [picture for _, picture in gallery.of_passes(4)] if report.verdict == "pass" else []
    return [picture.caption for picture in found + passes if picture]


@pytest.mark.parametrize(
    ("check", "words"),
    [
        (lambda: mcv.check_simulator(walk, {"path": np.zeros(30)}, n=200, seed=1), "time course"),
        (lambda: mcv.check_simulator(walk, {"path": np.arange(30)}, n=200, seed=1), "time course"),
        (lambda: posterior(0.5**0.5), "truth's rank"),
        (lambda: mcv.check_chains(DRAWS + 0.3, "norm"), "ECDF of the draws"),
        (lambda: mcv.check_chains(DRAWS + np.c_[[0, 0, 0, 2]]), "Each chain's ECDF"),
    ],
)
def test_a_curve_is_drawn_once(check, words):
    assert sum(words in caption for caption in captions(check())) == 1
