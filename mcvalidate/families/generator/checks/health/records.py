"""Whole records that come again, anywhere in a run: a code, a line of hex, a row, a token."""

import math

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.arguments import Array
from mcvalidate.core.result import Bound, Evidence
from mcvalidate.families.generator.checks.evidence import pictured
from mcvalidate.stats import nulls
from mcvalidate.stats.repeats import Outcomes, as_from_a_seed, repeats, states_explaining

_TOLD_APART = 2**88  # outcomes: a record's two keys have 96 bits
_FEW = 100  # repeats of the first key, of which one by chance would matter
_TELLING = 5  # repeats, from which the number of states can be estimated
_MULTIPLIERS = (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9)
CLOCK = (
    "The same value comes several times running, as when a generator is seeded from the clock for every "
    "draw, so that all draws within one tick are equal. Reading a value again before it has changed does "
    "the same."
)
_TOO_MANY = (
    "Too few different {noun}s can come out: each is made from a fresh generator with a short seed, the "
    "state is small, or a part of the range is favoured."
)
_REISSUED = (
    "A state was used twice: a process was forked or restored, two were seeded alike, or the generator came "
    "round its cycle. Lines that were logged twice look the same."
)
_TOO_FEW = (
    "The {noun}s are not drawn independently: they are dealt from a shuffled list, drawn again if they are "
    "taken, or made by permuting a counter. Where they must be unique, that is by design."
)


class Records:
    """Two keys of each of the first `most` records. Memory is taken only as they come."""

    def __init__(self, most: int) -> None:
        self.most, self.n = most, 0
        self._keys, self._spare_keys = np.empty(most, np.uint64), np.empty(most, np.uint32)
        self._counted = (0, 0, 0, 0)

    def add(self, rows: Array) -> None:
        if not len(rows := rows[: self.most - self.n]):
            return
        places = slice(self.n, self.n + len(rows))
        self._keys[places], self._spare_keys[places] = (hashed(rows, odd) for odd in _MULTIPLIERS)
        self.n += len(rows)

    def count(self, n: int) -> tuple[int, int, int]:
        """How many of the first n equal an earlier one, and the places of one such and of its original."""
        if n != self._counted[0]:
            keys = np.sort(self._keys[:n])
            is_repeat = keys[1:] == keys[:-1]
            count, places = int(np.count_nonzero(is_repeat)), np.zeros(2, np.intp)
            if 0 < count <= _FEW:
                repeated = np.unique(keys[1:][is_repeat])
                twins = np.sort(np.hstack([np.flatnonzero(self._keys[:n] == key) for key in repeated]))
                both = np.column_stack([self._keys[twins], self._spare_keys[twins]])
                _, first, which = np.unique(both, axis=0, return_index=True, return_inverse=True)
                later = np.flatnonzero(first[which.ravel()] != np.arange(len(twins)))
                count = len(later)
                places = twins[[later[0], first[which.ravel()[later[0]]]]] if count else places
            self._counted = n, count, int(places[0]), int(places[1])
        return self._counted[1:]

    def running(self, n: int) -> int:
        """How many of the first n equal the one before."""
        keys, spare = self._keys[:n], self._spare_keys[:n]
        return int(np.count_nonzero((keys[1:] == keys[:-1]) & (spare[1:] == spare[:-1])))

    def _in_runs(self, n: int) -> int:
        """How many of the first n equal an earlier one, and follow what that one followed."""
        pairs = self._keys[: n - 1] * np.uint64(_MULTIPLIERS[1])
        pairs += self._keys[1:n]
        pairs.sort()
        return int(np.count_nonzero(pairs[1:] == pairs[:-1]))

    def evidence(self, outcomes: int, noun: str, label: str, skipped: int | None) -> Evidence:
        """`skipped` records came first, if known. Beyond two for each outcome, the count tells little."""
        n = min(self.n, 2 * outcomes)
        count, later, earlier = self.count(n)
        log_p = (
            repeats(n, n - count, Outcomes.equally_likely(min(outcomes, _TOLD_APART))).log_p if n > 1 else 0.0
        )
        expected = Outcomes.equally_likely(outcomes).expected_repeats(n)
        detail = (
            f"{count:,} of {n:,} {noun}s equal{'s' * (count == 1)} an earlier one, "
            f"against {about(expected)} expected"
        )
        data, cause = pictured("The count of repeats", count, expected), _TOO_MANY
        if count < expected:
            cause = _TOO_FEW
        elif log_p < math.log(1e-4):
            # Copies from a short seed are scattered, a clock's are adjacent, and a fork's come in runs.
            states = states_explaining(n, n - count, min(outcomes, _TOLD_APART))
            if 2 * (running := self.running(n)) > count and running > 4 * n / (n - count):
                detail, cause = f"{detail}, and {running:,} equal the one before", CLOCK
            elif count < _TELLING or self._in_runs(n) > max(count / 2, 4 * (n / (n - count)) ** 2):
                cause = _REISSUED
            elif math.isfinite(states):
                detail, data = detail + as_from_a_seed(states), data | {"bits": round(math.log2(states), 2)}
            if later and skipped is not None:
                detail += (
                    f". The first is number {skipped + later + 1:,}, a copy of {skipped + earlier + 1:,}"
                )
        return Evidence(
            label=label,
            statistic=count,
            log_p=log_p,
            n=n,
            detail=f"{detail}.",
            cause=cause.format(noun=noun),
            affects=f"Whoever guesses a {noun}, or counts on one being new.",
            data=data,
        )

    def ruled_out(self, outcomes: int, noun: str, log_alpha: float) -> list[Bound]:
        """The longest seed that would leave too many repeats, 99 times in 100."""
        n = min(self.n, 2 * outcomes)
        mean = Outcomes.equally_likely(min(outcomes, _TOLD_APART)).expected_repeats(n)
        needed = critical_count(math.floor(mean) + 1, mean, log_alpha - nulls.LOG_2)
        if (surely := needed + 3 * math.sqrt(needed) + 2) > n / 2:
            return []
        bits = math.floor(math.log2(states_explaining(n, round(n - surely), min(outcomes, _TOLD_APART))))
        sentence = f"{noun}s that each come from a seed of up to {bits} bits"
        return [Bound(f"the bits of the seed of a {noun}", bits, sentence)]


def critical_count(count: int, mean: float, log_alpha: float) -> int:
    """From `count` on, about the least Poisson count whose upper tail is significant."""
    while nulls.poisson_tails(count, mean)[1] > log_alpha:
        count += 1 + int(math.sqrt(mean) / 16)
    return count


def hashed(rows: Array, odd: int = _MULTIPLIERS[0]) -> NDArray[np.uint64]:
    """A sum of one-to-one maps, one for each 8 bytes. They leave 0 as it is, so padding changes nothing."""
    data = np.ascontiguousarray(rows).reshape(len(rows), -1).view(np.uint8)
    words = np.zeros((len(data), -(-data.shape[1] // 8)), np.uint64)
    words.view(np.uint8)[:, : data.shape[1]] = data
    total = np.zeros(len(words), np.uint64)
    for place, column in enumerate(words.T):
        for multiplier in pow(odd, place + 1, 2**64), odd:
            column = (column ^ column >> np.uint64(32)) * np.uint64(multiplier)
        total += column ^ column >> np.uint64(29)
    return total


def about(expected: float) -> str:
    return f"{expected:,.0f}" if expected >= 10 else f"{expected:.2g}"
