"""Are the draws as likely as their rows say, and each token as frequent?"""

from dataclasses import replace

import numpy as np
from scipy import special

from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.families.conditional.checks.faults import leading_mass
from mcvalidate.families.conditional.checks.scores import OfDraws, count_evidence, residual_score
from mcvalidate.families.conditional.data import Draws
from mcvalidate.stats import martingales
from mcvalidate.stats.reporting import not_run, rounded, strongest

_SUSPECTS = 4  # tokens, by each of two measures, whose p-values are worked out
_PICTURED = 2**15


@register("check/conditional", "conditional/likelihood")
class Likelihood(OfDraws):
    """The log-likelihood of tokens against their rows' entropy, and how often the likeliest token is drawn.

    The first is the score test of a temperature. For counts, their sum is held against that of their means
    instead. Each sum is a martingale, with a self-normalised bound (Delyon 2009) or a binomial one. Catches
    a temperature that is off by about 7/√(nV), where V is the variance of a row's log probabilities. Blind to
    errors that leave the mean log probability as it is.
    """

    cause = "The sampler favours the likely values or the unlikely ones."

    def statistics(self, draws: Draws) -> list[Evidence]:
        if (score := residual_score(draws, self.claim.tolerance)) is None:
            return [not_run("", "needs rows of probabilities, or counts that claim to be exact", len(draws))]
        if not draws.are_tokens:
            return [replace(score.evidence(draws), label="total", cause="A wrong rate or probability.")]
        entropy = float(draws.features["entropy"].mean(dtype=float))
        mean = replace(score, label="entropy", mean=-entropy).evidence(draws)
        sums = draws.sums["top"][:, 0].tolist()
        top = count_evidence("top", "the likeliest token of their row", sums, draws.slack)
        return [mean, replace(top, data=_ranks(draws))]


def _ranks(draws: Draws) -> dict[str, list[float]]:
    """The first draws by rank, in groups that double."""
    masses, sizes, ranks = (draws.head[name][:_PICTURED] for name in ("masses", "sizes", "rank"))
    ends = 2 ** np.arange(int(sizes.sum(axis=1).max() - 1).bit_length() + 1)
    expected = np.diff([0, *(mass.sum(dtype=float) for mass in leading_mass(masses, sizes, ends))])
    observed = np.bincount(np.searchsorted(ends[:-1], ranks + 1), minlength=len(ends))
    return {"last_ranks": ends.tolist(), "observed": observed.tolist(), "expected": rounded(expected.clip(0))}


@register("check/conditional", "conditional/tokens")
class Tokens(OfDraws):
    """The count of each token, against the sum of its probabilities over the rows.

    The worst token has the lesser of a binomial bound and that of Bennett and Freedman (1975), with
    Bonferroni's correction. All tokens together have a mixture of Poisson likelihood ratios, which plays the
    part of χ². Catches a token that is banned or boosted, and noise that is tied to the index. Blind to
    errors that move from token to token.
    """

    cause = "A bias, a mask or a fallback on some tokens, or noise that is tied to the token's index."

    def statistics(self, draws: Draws) -> list[Evidence]:
        if not draws.are_tokens:
            return [not_run("", "needs rows of probabilities", len(draws))]
        counts, means, squares = draws.sums["tokens"]
        n, slack = int(counts.sum()), draws.slack
        nearest = np.clip(counts, means - n * slack, means + n * slack)
        gaps = np.abs(counts - nearest), np.abs(counts - means)
        measures = special.kl_div(counts, nearest), (gaps[0] + 1e-9 * gaps[1]) / np.sqrt(means - squares + 1)
        some = min(_SUSPECTS, len(counts))
        suspects = np.unique([np.argpartition(-own, some - 1)[:some] for own in measures])
        each = [
            count_evidence("worst", f"token {at:,}", (counts[at], means[at], squares[at], n), slack)
            for at in suspects[np.argsort(-measures[1][suspects])]
        ]
        ratio = float(np.sum((counts - means) ** 2) / max(np.sum(means - squares), 1e-300))
        together = Evidence(
            label="all",
            log_p=martingales.dispersion_test(counts, means, n * slack),
            statistic=ratio,
            n=n,
            detail=f"the counts of the {len(counts):,} tokens have {ratio:.3g} times the variance that "
            "their rows give",
        )
        return [strongest(each, len(counts)), together]
