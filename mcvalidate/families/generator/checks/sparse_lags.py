"""Solve for a three-term recurrence with long lags, then confirm it on fresh data."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mcvalidate.core.block import Layout
from mcvalidate.core.jit import helper, i64, kernel, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.core.verdict import checked_integer
from mcvalidate.families.generator.checks.stores import FirstWords
from mcvalidate.stats import nulls

ANCHORS = 4  # places at which to solve, since a generator that discards outputs breaks the relation at some
SCREEN = 32
FRESH = 1024
SLACK = 8  # carries of up to 2 either way, after two differences


@dataclass(frozen=True)
class Recurrence:
    """x[n] = ±x[n-j] ± x[n-k], or with signs of 0, x[n-j] ^ x[n-k]."""

    j: int
    k: int
    signs: tuple[int, int]

    def hits(self, series: Words, end: int, count: int, unit: int) -> int:
        """At how many of the `count` places before `end` it holds, to within a carry."""
        x, a, b = (series[end - lag - count : end - lag] for lag in (0, self.j, self.k))
        if not self.signs[0]:
            return int(np.count_nonzero(x == a ^ b))
        error = x - a * u64(self.signs[0] % 2**64) - b * u64(self.signs[1] % 2**64)
        return int(np.count_nonzero(error + u64(SLACK * unit) <= u64(2 * SLACK * unit)))

    def __str__(self) -> str:
        (j, first), (k, second) = sorted(zip((self.j, self.k), self.signs, strict=True))
        return f"x[n] = {'-' * (first < 0)}x[n-{j}] {'^+-'[second]} x[n-{k}]"


@register("check", "sparse-lags")
class SparseLags(FirstWords):
    """A recurrence x[n] = ±x[n-j] ± x[n-k], allowing a carry, or its XOR form, with lags up to `lags`.

    Hashing solves for j and k at a few places. Sums are sought in second differences, which also removes an
    added constant or counter. The best candidate is counted at 1,024 fresh places. Null distribution: each
    holds with a known probability whatever came before, so the count is exactly binomial. Catches
    lagged-Fibonacci, subtract-with-borrow and GFSR generators. Blind to more terms and to multipliers.
    Source: the recurrences of Knuth, TAOCP 2, 3.2.2, and Marsaglia and Zaman (1991).
    """

    cause = (
        "A lagged-Fibonacci, subtract-with-borrow or shift-register recurrence "
        "that reaches the output unmixed."
    )
    affects = (
        "Simulations that use outputs at those lags together. Such triples gave wrong answers in Ising-model "
        "and random-walk studies."
    )

    def __init__(self, layout: Layout, lags: int = 4096) -> None:
        self._lags = checked_integer("lags", lags, 4, 1 << 20)
        self._bits = layout.bits
        self._search = lags + ANCHORS * SCREEN + 2
        self.needs = self._search + FRESH
        super().__init__(self.needs)

    def _measure(self, words: Words) -> Evidence:
        unit = 2 ** (64 - self._bits)
        words = words * u64(unit)  # at the top, so that arithmetic wraps as the generator's does
        bent = np.diff(words, 2, prepend=np.zeros(2, np.uint64))

        def hits_of(own: Recurrence, end: int = self._search, count: int = ANCHORS * SCREEN) -> int:
            return own.hits(bent if own.signs[0] else words, end, count, unit)

        screened = {own: hits_of(own) for own in self._candidates(words, bent, unit)}
        best = max(screened, key=lambda own: (screened[own], -max(own.j, own.k)), default=None)
        if best is None or screened[best] <= 2:  # it was solved for at two places
            detail = f"No three-term recurrence has lags up to {self._lags:,}."
            return Evidence(log_p=0.0, n=FRESH, detail=detail)
        hits = hits_of(best, self.needs, FRESH)
        probability = (2 * SLACK + 1 if best.signs[0] else 1) / 2**self._bits
        allowing = ", up to a carry or an added counter," if best.signs[0] else ""
        return Evidence(
            statistic=hits,
            log_p=nulls.binomial_tails(hits, FRESH, probability)[1],
            n=FRESH,
            detail=f"{best}{allowing} holds at {hits:,} of {FRESH:,} fresh places, against "
            f"{FRESH * probability:.1g} expected.",
            data={"lags": sorted((best.j, best.k)), "observed": [hits], "expected": [FRESH * probability]},
        )

    def _candidates(self, words: Words, bent: Words, unit: int) -> Iterator[Recurrence]:
        table_bits = min(math.ceil(math.log2(self._lags)) + 2, self._bits - 5)
        for signs in ((0, 0), (1, 1), (1, -1), (-1, -1)):
            series, slack = (bent, SLACK * unit) if signs[0] else (words, 0)
            first, second = (u64(sign % 2**64) for sign in signs)
            for anchor in range(ANCHORS):
                n = self._search - 1 - anchor * SCREEN
                j, k = _solve(series, n, self._lags, first, second, u64(slack), table_bits)
                if j:
                    yield Recurrence(j, k, signs)


@helper
def _wanted(x: int, a: int, first: int, second: int) -> int:
    """The value that x[n-k] must have, given x[n] and x[n-j]."""
    return (x - first * a) * second if first else x ^ a


@kernel
def _solve(
    series: Words, n: int, lags: int, first: int, second: int, slack: int, table_bits: int
) -> tuple[int, int]:
    """The smallest j, with its k, for which the relation holds at n and at n - 1; or zeros."""
    shift, last_slot = u64(64 - table_bits), (u64(1) << u64(table_bits)) - u64(1)
    heads, links = np.zeros(1 << table_bits, np.int32), np.zeros(lags + 1, np.int32)
    for k in range(lags, 0, -1):
        slot = series[n - k] >> shift
        links[k], heads[slot] = heads[slot], k
    for j in range(1, lags + 1):
        wanted = _wanted(series[n], series[n - j], first, second)
        before = _wanted(series[n - 1], series[n - 1 - j], first, second)
        low, high = (wanted - slack) >> shift, (wanted + slack) >> shift
        for step in range(1 + (low != high)):
            k, tries = heads[(low + u64(step)) & last_slot], 0
            while k and tries < 32:  # a degenerate stream puts every lag in one slot
                if (
                    series[n - k] - wanted + slack <= slack + slack
                    and series[n - 1 - k] - before + slack <= slack + slack
                ):
                    return j, i64(k)
                k, tries = links[k], tries + 1
    return 0, 0
