"""Are the draws possible, and their transforms uniform?"""

import math

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.digits import as_count
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Evidence
from mcvalidate.families.conditional.checks.scores import OfDraws, normal_scores
from mcvalidate.families.conditional.data import NEVER, Draws
from mcvalidate.families.sampler.checks.evidence import cdf_row, of_fit
from mcvalidate.stats import bounds, nulls
from mcvalidate.stats.reporting import POWER, not_run, rounded, ruled_out, strongest

PIT = "the probability integral transforms"
PIT_BY_RANK = f"{PIT} (likeliest token first)"
_TAILS = 2.0 ** -np.arange(2, 51)
_CELLS, _CURVE = (16, 256), np.arange(1, 64) / 64
_STATISTICS = 5


@register("check/conditional", "conditional/support")
class Support(OfDraws):
    """Draws to which their own rows give probability 0, such as a masked token.

    One is enough, unless a tolerance or underflow in float16 allows some: their count then has a binomial
    bound. A token with less than 1e-30 of its row's largest probability counts as masked. Blind to what is
    rarer than one in the number of draws.
    """

    cause = "A mask or a cut-off that differs from the target's, or a uniform of exactly 0 or 1."
    affects = "Everyone: one such draw can break a grammar, a constraint or an importance weight."

    def statistics(self, draws: Draws) -> list[Evidence]:
        excluded, leak = draws.columns["excluded"], float(draws.columns["leak"].mean(dtype=float))
        count, n = int(excluded.sum()), len(draws)
        detail = "no draw has probability 0 in its row"
        if count:
            detail = (
                f"{count:,} of {n:,} draws are impossible, with probability 0 in their rows: the first is "
                f"{draws.example}, at index {excluded.argmax():,}"
            )
        log_p = nulls.binomial_tails(count, n, min(leak, 1.0) if leak > NEVER else 0.0)[1]
        return [Evidence(log_p=log_p, statistic=count, n=n, detail=detail)]


@register("check/conditional", "conditional/index-order")
class IndexOrder(OfDraws):
    """The uniformity of each row's CDF at its draw: the randomised probability integral transform.

    The transforms are independent however the rows depend on earlier draws (Rosenblatt 1952; Brockwell 2007).
    Kolmogorov-Smirnov has the Dvoretzky-Kiefer-Wolfowitz bound, cells the G test, the tails exact binomial
    tests, and the mean and variance of normal scores a martingale bound. Catches a shift, a wrong scale or
    shape, and a bias towards low or high indices. Blind to errors that cancel between rows.
    """

    order, of, ends = "index", PIT, ("lowest", "highest")
    cause = "A wrong formula or parameter, an approximation, or an index that is off by one."

    def statistics(self, draws: Draws) -> list[Evidence]:
        if self.order not in draws.columns:
            return [not_run("", "needs rows of probabilities", len(draws))]
        ordered, slack = np.sort(draws.columns[self.order]), draws.slack
        moments = [score.evidence(draws) for score in normal_scores(draws, self.order)]
        cells = strongest([self._cells(ordered, slack, count) for count in _CELLS])
        return [self._distance(ordered, slack), *moments, self._tails(ordered, slack), cells]

    def rules_out(self, draws: Draws, alpha: float) -> list[Bound]:
        if self.order not in draws.columns:
            return []
        sampling = math.sqrt(math.log(2 * _STATISTICS / alpha) / 2) + POWER / 2
        error = draws.slack + sampling / len(draws) ** 0.5
        quantity = f"the CDF of {self.of}"
        after = f" in {quantity}, on average over the rows"
        more = {"requested": self.claim.detect, "floor": draws.slack, "is_main": True}
        return [ruled_out(quantity, min(error, 1.0), "an error above", after, **more)]

    def _distance(self, ordered: Array, slack: float) -> Evidence:
        n = len(ordered)
        gaps = (np.arange(n) + 0.5) / n - ordered
        worst = int(np.abs(gaps).argmax())
        distance, level, count = abs(gaps[worst]) + 0.5 / n, ordered[worst], worst + (gaps[worst] > 0)
        quantity = f"the CDF of {self.of} where it is furthest off"
        row = cdf_row(quantity, count, n, level, (level - slack, level + slack), tries=n)
        return Evidence(
            label="ks",
            log_p=min(0.0, nulls.LOG_2 - 2 * n * max(distance - slack, 0) ** 2),
            statistic=distance,
            n=n,
            detail=f"{count / n:.2%} of the draws lie in the {self.ends[0]} {level:.2%} of their rows",
            comparisons=[row],
            data={
                "nominal": _CURVE.tolist(),
                "attained": rounded(np.searchsorted(ordered, _CURVE) / n),
                "slack": slack,
                "order": self.order,
            },
        )

    def _tails(self, ordered: Array, slack: float) -> Evidence:
        n, levels = len(ordered), np.r_[_TAILS, _TAILS]
        counts = np.r_[np.searchsorted(ordered, _TAILS), n - np.searchsorted(ordered, 1 - _TAILS)]
        allowed = slack + 1e-14  # the transforms' own rounding
        least, most = (levels - allowed).clip(0), (levels + allowed).clip(0, 1)
        worst, log_p = bounds.worst_count(counts, n, least, most)
        return Evidence(
            label="tails",
            log_p=log_p,
            statistic=counts[worst],
            n=n,
            detail=f"the {self.ends[worst >= len(_TAILS)]} {100 * levels[worst]:.3g}% of the rows' "
            f"probability holds {counts[worst]:,} of the {n:,} draws, "
            f"where {as_count(n * levels[worst])} are expected",
        )

    def _cells(self, ordered: Array, slack: float, count: int) -> Evidence:
        n, nominal = len(ordered), np.full(count, 1 / count)
        if n < count * nulls.MIN_EXPECTED:
            return not_run("chi-square", f"needs {count * nulls.MIN_EXPECTED:.0f} draws", n)
        counts = np.diff(np.r_[0, np.searchsorted(ordered, np.arange(1, count) / count), n])
        fit = bounds.ranged_fit(counts, nominal, (nominal - 2 * slack).clip(0), nominal + 2 * slack)
        cause = "The draws are stratified or quasi-random, so not independent." if fit.too_even else ""
        return of_fit("chi-square", fit, n, f"in {count} cells, {self.of} have χ² =", cause)


@register("check/conditional", "conditional/probability-order")
class ProbabilityOrder(IndexOrder):
    """The tests of `index-order`, with each row's tokens taken from the most likely to the least.

    Catches a temperature, a truncation, greedy picks and wrong noise, which the order of a vocabulary hides.
    Blind to errors among tokens that are equally likely.
    """

    order, of = "likely", PIT_BY_RANK
    ends = "most likely", "least likely"
    cause = "The sampler favours the likely tokens or the unlikely ones."
