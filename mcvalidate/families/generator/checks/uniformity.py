"""The empirical distribution of the words, as fractions, against the uniform one."""

import math
from dataclasses import replace

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.block import Block, Layout
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Evidence
from mcvalidate.families.generator.checks.evidence import Fault, Symptom
from mcvalidate.families.generator.checks.stores import add_counts
from mcvalidate.families.generator.checks.views import Field
from mcvalidate.stats import bounds, nulls, signatures
from mcvalidate.stats.reporting import ruled_out

GRID_BITS = 12
_NODES = 256
_PARTS = 32  # of the range


class _OnGrid:
    """The empirical distribution function at 4,096 points, which needs no sorting and no growing memory."""

    cause = (
        "The values are not uniform: a wrong scale or modulus, a modulo bias, or a wrongly declared range."
    )
    affects = "Every simulation: each variate that is made from these uniforms has the wrong distribution."
    counters: tuple[str, ...] = ("_counts", "_n")

    def __init__(self, layout: Layout) -> None:
        self._field = Field.of(layout, GRID_BITS, "high")
        self._counts = np.zeros(2**GRID_BITS, np.int64)
        self._n = 0

    def update(self, block: Block) -> None:
        add_counts(self._field.points(block), self._counts)
        self._n += len(block)

    def _errors(self) -> tuple[Array, Array]:
        grid = np.arange(1, len(self._counts)) / len(self._counts)
        return grid, np.cumsum(self._counts[:-1]) / self._n - grid


@register("check", "ks-test")
class KolmogorovSmirnov(_OnGrid):
    """The largest distance D between the empirical and the uniform distribution function.

    It is taken over the words, and over the source's own values where those are not the words. Null
    distribution: P(D > d) <= 2 exp(-2 n d²) at every n (Massart, 1990). For too close a fit, Kolmogorov's
    limit, with D enlarged by what the grid and a finite n can hide. Also the count of the source's own
    values in each 32nd of their range, and below each of those and of finer edges near the ends: exact
    binomial tails, with Bonferroni's bound. Catches smooth departures from uniformity, and a part of the
    range that is too rare. Blind to order and to detail finer than the grid. Source: Knuth, TAOCP 2, 3.3.1 B.
    """

    needs = 1024
    counters = ("_counts", "_n", "_own_counts")

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._layout = layout
        self._shift = max(0, (layout.span - 1).bit_length() - GRID_BITS)
        self._own_counts = np.zeros((layout.span - 1 >> self._shift) + 1, np.int64)

    def update(self, block: Block) -> None:
        super().update(block)
        if not self._layout.is_plain:
            add_counts(block.values >> np.uint64(self._shift), self._own_counts)

    def results(self) -> list[Evidence]:
        grid, errors = self._errors()
        worst, root = int(np.argmax(np.abs(errors))), math.sqrt(self._n)
        distance = abs(float(errors[worst]))
        widened = root * distance + 2 ** (-GRID_BITS / 2) + 1 / root
        lower = (
            0.0 if widened > 1 else math.log(math.sqrt(2 * math.pi) / widened) - math.pi**2 / (8 * widened**2)
        )
        return [
            Evidence(
                statistic=distance,
                log_p=nulls.two_sided(lower, nulls.LOG_2 - 2 * self._n * distance**2),
                n=self._n,
                detail=f"{grid[worst] + errors[worst]:.5%} of values lie below "
                f"{grid[worst]:.5f}: a distance of "
                f"{distance:.2g}, where about {0.87 / root:.2g} is usual.",
            ),
            *([] if self._layout.is_plain else [self._own()]),
            self._interval(),
        ]

    def _interval(self) -> Evidence:
        counts = self._counts if self._layout.is_plain else self._own_counts
        cells, below, span = len(counts), np.r_[0, np.cumsum(counts)], self._layout.span
        parts, ends = np.unique(np.arange(_PARTS + 1) * cells // _PARTS), cells >> np.arange(6, GRID_BITS + 1)
        edges = np.setdiff1d(np.r_[parts, ends, cells - ends], [0, cells])
        starts, stops = np.r_[parts[:-1], 0 * edges], np.r_[parts[1:], edges]
        levels = np.minimum(np.arange(cells + 1) * (2**self._shift / span), 1)
        n, seen, masses = int(below[-1]), below[stops] - below[starts], levels[stops] - levels[starts]
        worst, log_p = bounds.worst_count(seen, n, masses, masses)
        first, last = int(starts[worst]) << self._shift, min(int(stops[worst]) << self._shift, span) - 1
        found = Evidence(
            label="interval",
            statistic=seen[worst] / n,
            log_p=log_p,
            n=n,
            detail=f"{seen[worst] / n:.4%} of the source's own values lie {self._stretch(first, last)}, "
            f"against {masses[worst]:.4%}.",
        )
        if log_p > math.log(1e-4) or self._layout.are_outcomes or not self._layout.has_filler or span >> 53:
            return found
        in_parts, tops = np.diff(below[parts]), np.minimum(parts << self._shift, span)
        if not (source := signatures.modulo_source(in_parts, tops[1:])):
            return found
        found = replace(found, cause=signatures.modulo_bias(source, span, "lowest"))
        explains = signatures.deviance(in_parts, np.diff(tops) / span) / 2
        return Symptom.of(found, Fault.UNEVEN_OUTCOMES, explains, True)

    def _own(self) -> Evidence:
        """Only too large a distance counts, since a few values can fit exactly."""
        n, below = int(self._own_counts.sum()), np.cumsum(self._own_counts[:-1])
        uniform = np.arange(1, len(self._own_counts)) * (2**self._shift / self._layout.span)
        worst = int(np.argmax(np.abs(below / n - uniform)))
        distance = abs(float(below[worst] / n - uniform[worst]))
        return Evidence(
            label="own",
            statistic=distance,
            log_p=min(0.0, nulls.LOG_2 - 2 * n * distance**2),
            n=n,
            detail=f"{below[worst] / n:.5%} of the source's own values lie "
            f"{self._stretch(0, (worst + 1 << self._shift) - 1)}, against {uniform[worst]:.5%}.",
        )

    def _stretch(self, first: int, last: int) -> str:
        """The numbers of a float's cells would mean nothing to its user."""
        low, span = self._layout.low, self._layout.span
        if self._layout.is_own:
            return f"from {first + low:,} to {last + low:,}"
        return f"from {first / span:.6g} to {(last + 1) / span:.6g} of the way through their range"

    def rules_out(self, alpha: float) -> Bound:
        n, cell = self._n * self._layout.values_per_word, (2**self._shift - 1) / self._layout.span
        error = (math.sqrt((math.log(4) - math.log(alpha)) / 2) + 2.33 / 2) / math.sqrt(n) + cell
        return ruled_out(
            "the CDF", min(error, 1), "a distribution function more than", " from the uniform one"
        )


@register("check", "anderson-darling")
class AndersonDarling(_OnGrid):
    """The squared distance between the distribution functions, weighted towards the ends.

    Null distribution: the limit Σ χ²/(j(j + 1)), by Smirnov's integral. The grid caps the weight of any one
    value, so the limit holds in the tail from 8,192 words. Catches errors near 0 and 1. Blind to order.
    Source: Anderson and Darling (1952); on a grid, Choulakian, Lockhart and Stephens (1994).
    """

    needs = 8192

    def results(self) -> list[Evidence]:
        grid, errors = self._errors()
        statistic = self._n * float(np.sum(errors**2 / (grid * (1 - grid)))) / len(self._counts)
        detail = f"The Anderson-Darling distance from uniform is {statistic:,.2f}, where about 1 is expected."
        return [
            Evidence(statistic=statistic, log_p=anderson_darling_log_p(statistic), n=self._n, detail=detail)
        ]


def anderson_darling_log_p(x: float) -> float:
    """Smirnov's alternating integrals between the roots j(j + 1), by Gauss-Chebyshev quadrature."""
    if x < 0.05:
        return 0.0
    if x > 500:  # the integrand is too narrow for the nodes, and its first term is within 0.1%
        return math.log(3) / 2 + nulls.normal_two_sided(math.sqrt(2 * x))
    odd = np.arange(1, 48, 2)[:, None]
    low, high = odd * (odd + 1), (odd + 1) * (odd + 2)
    y = low + (high - low) * (1 + np.cos(np.pi * (np.arange(_NODES) + 0.5) / _NODES)) / 2
    determinant = np.abs(np.cos(np.pi / 2 * np.sqrt(1 + 4 * y))) / (np.pi * y)
    terms = np.mean(np.exp(-x * (y - 2) / 2) / y * np.sqrt((y - low) * (high - y) / determinant), axis=1)
    return min(0.0, math.log(terms[::2].sum() - terms[1::2].sum()) - x)
