"""Does a draw depend on earlier ones, beyond what its row says?"""

import math
from dataclasses import replace

import numpy as np
from scipy import fft

from mcvalidate.core.arguments import Array
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.families.conditional.checks.scores import OfDraws, count_evidence
from mcvalidate.families.conditional.checks.transforms import PIT, PIT_BY_RANK
from mcvalidate.families.conditional.data import LAGS, Draws
from mcvalidate.stats import martingales
from mcvalidate.stats.reporting import not_run, strongest

_NEAR, _WINDOWS = 4, (4, 16, 128, 1024)
_HEAD = 2**18  # draws, in which every lag is tried
_RANGE = math.sqrt(12)  # of a uniform with variance 1
_FEWEST = 32


@register("check/conditional", "conditional/dependence")
class Dependence(OfDraws):
    """The correlation of transforms at every lag and within stretches, and tokens that repeat earlier ones.

    Each is a martingale, with a sub-Gaussian bound, or a binomial one for repeats. Catches a uniform or a row
    of noise that a batch shares, a seed or a key that each call reuses, and a penalty on repetition. Blind to
    dependence without correlation, and to lags above 131,072.
    """

    cause = "Random numbers that are shared within a batch or reused between calls, or state that rows omit."
    affects = "Sequences and batches, which are more alike or less so than they should be."

    def statistics(self, draws: Draws) -> list[Evidence]:
        if len(draws) < _FEWEST:
            return [not_run("", f"needs {_FEWEST} draws", len(draws))]
        index, slack = draws.columns["index"], draws.slack
        uniforms = {PIT: index, f"the magnitudes of {PIT}": np.abs(2 * index - 1)}
        if draws.are_tokens:
            uniforms[PIT_BY_RANK] = draws.columns["likely"]
        scores = {name: (own - 0.5) * _RANGE for name, own in uniforms.items()}
        found = [
            strongest([test(name, own, 2 * slack * _RANGE) for name, own in scores.items()])
            for test in (serial, stretches)
        ]
        if draws.are_tokens:
            places = [*(f"{lag} before" for lag in LAGS), "in the same place of the batch before"]
            repeats = [
                count_evidence("repeats", f"the same token as the draw {place}", sums, slack)
                for place, sums in zip(places, draws.sums["repeats"].T, strict=True)
                if sums[-1]
            ]
            found += [strongest(repeats, len(places))] if repeats else []
        return found


def _correlation(
    label: str, what: str, scores: Array, weights: Array, slack: float, tries: float
) -> Evidence:
    """A uniform is sub-Gaussian with its own variance, so the squares of its weights are all that count.

    A bias in every draw raises the sum too. That is for other checks, so only what centring leaves counts.
    """
    variance, n, total = float(weights @ weights), len(weights), float(scores @ weights)
    total = min(total, total - float(scores.mean() * weights.sum()), key=abs)
    log_p = float(martingales.sum_test(total, variance, variance, slack * np.abs(weights).sum()))
    scale = max(math.sqrt(variance * n), 1e-300)
    detail = f"{what} is {total / scale:.3g}, where independence gives 0 ± {n**-0.5:.2g}"
    log_p = min(0.0, log_p + math.log(tries))
    return Evidence(label=label, log_p=log_p, statistic=total / scale, n=n, detail=detail)


def serial(name: str, scores: Array, slack: float) -> Evidence:
    """The near lags over all the draws, and the strongest of the others in the first ones."""
    head = scores[:_HEAD]
    size = fft.next_fast_len(3 * len(head) // 2 + 1, real=True)
    sums = fft.irfft(np.abs(fft.rfft(head - head.mean(), size)) ** 2, size)[_NEAR + 1 : len(head) // 2 + 1]
    far = _NEAR + 1 + int(np.abs(sums).argmax())
    found = []
    for lag, own in [*((lag, scores) for lag in range(1, _NEAR + 1)), (far, head)]:
        what = f"the correlation of {name} at lag {lag:,}"
        tries = lag * (1 + math.log(len(head)))  # the reciprocals add up to at most 1
        found.append(_correlation("serial", what, own[lag:], own[:-lag], slack, tries))
    return replace(strongest(found, 1), n=len(scores))


def stretches(name: str, scores: Array, slack: float) -> Evidence:
    """A weak dependence of a whole batch adds up over its draws."""
    running, found = np.r_[0, np.cumsum(scores)], []
    for width in (width for width in _WINDOWS if 4 * width <= len(scores)):
        before = running[width:-1] - running[: -width - 1]
        what = f"the correlation of {name} with the mean of the {width:,} before"
        found.append(_correlation("batches", what, scores[width:], before, slack, 1))
    return strongest(found)
