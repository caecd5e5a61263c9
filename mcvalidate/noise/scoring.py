"""From a predictor's hits to an estimate (6.3.7 to 6.3.10), and the predictors that look back a fixed way."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.jit import i64, kernel, popcount, u64
from mcvalidate.noise.estimate import Estimate, Symbols, entropy_of, solve_decreasing, upper_bound

Hits = NDArray[np.bool_]  # by position, whether the symbol there was predicted
Packed = NDArray[np.uint64]  # hits[subpredictor, word], 64 positions to a word

WORD = 64
_CONFIDENCE = 0.99
_ROOT_STEPS = 10
_WINDOWS = (63, 255, 1023, 4095)
_PART = 2000 * WORD  # the hits of all the lags stay in the cache, as they would not at a power of two
_ONCE = 1 << 32  # a symbol's rank is its count in these units, plus its last position


def prediction_estimate(hits: Hits, predictions: int, alphabet: int, length: int = 0) -> Estimate:
    """The better of the proportion of hits and of the hit rate that would explain their longest run."""
    rate = np.count_nonzero(hits) / predictions
    overall = upper_bound(rate, predictions) if rate else 1 - (1 - _CONFIDENCE) ** (1 / predictions)
    run = longest_run(hits)[0] + 1
    p = solve_decreasing(lambda p: _no_run(p, run, predictions), _CONFIDENCE, max(overall, 1 / alphabet))
    return Estimate(entropy_of(p), float(rate), length)


def _no_run(p: float, run: int, n: int) -> float:
    """Feller's approximation to the probability of no `run` hits in a row, in `n` trials."""
    q = 1 - p
    excess = 0.0  # of the root over 1, which rounding would lose in the root itself
    for _ in range(_ROOT_STEPS):
        excess = q * p**run * math.exp((run + 1) * math.log1p(excess))
    if q <= p * excess or run * excess >= 1:  # only for p so near 1 that the run is certain
        return 0.0
    return (q - p * excess) / ((1 - run * excess) * q) * math.exp(-(n + 1) * math.log1p(excess))


def packed(subpredictors: Iterable[Hits]) -> Packed:
    rows = np.stack([np.packbits(hits, bitorder="little") for hits in subpredictors])
    whole_words = np.pad(rows, ((0, 0), (0, -rows.shape[1] % 8)))
    return whole_words.view("<u8")


def follow_leader(parts: Iterable[Packed], lengths: Sequence[int]) -> tuple[Hits, int]:
    """The hits of whichever subpredictor has had the most so far, and the length of the last to lead."""
    scores = np.zeros(len(lengths), np.int64)
    leader, words = 0, []
    for part in parts:
        hits, leader = _leaders_hits(part, scores, leader)
        words.append(hits)
    joined = np.concatenate(words).astype("<u8").view(np.uint8)
    return np.unpackbits(joined, bitorder="little").view(np.bool_), lengths[leader]


@kernel
def _leaders_hits(hits: Packed, scores: NDArray[np.int64], leader: int) -> tuple[NDArray[np.uint64], int]:
    """Only those that could catch up within a word are followed step by step, and few ever can."""
    followed = np.zeros(hits.shape[1], np.uint64)
    rivals = np.zeros(len(scores), np.int64)
    for word in range(len(followed)):
        leading, top = hits[leader, word], scores[leader]
        count = 0
        for other in range(len(scores)):
            if scores[other] + i64(popcount(hits[other, word] & ~leading)) >= top:
                rivals[count] = other
                count += 1
            else:
                scores[other] += i64(popcount(hits[other, word]))
        if count == 1:
            followed[word] = leading
            scores[leader] += i64(popcount(leading))
            continue
        for step in range(WORD):
            bit = u64(1) << u64(step)
            followed[word] |= hits[leader, word] & bit
            for place in range(count):
                rival = rivals[place]
                hit = (hits[rival, word] & bit) != 0
                scores[rival] += hit
                if hit & (scores[rival] >= scores[leader]):
                    leader = rival
    return followed, leader


@kernel
def longest_run(hits: Hits) -> tuple[int, int]:
    """Its length, and where it starts."""
    run = longest = start = 0
    for position in range(len(hits)):
        run = (run + 1) * hits[position]
        if run > longest:
            longest = run
            start = position + 1 - run
    return longest, start


def multi_mcw(symbols: Symbols, alphabet: int, windows: Sequence[int] = _WINDOWS) -> Estimate | None:
    """Predicts the most common symbol of a recent window, and the latest of those that tie."""
    predictions = len(symbols) - windows[0]
    if predictions < 2:
        return None
    by_window = packed(_mode_hits(symbols, alphabet, window) for window in windows)
    hits, window = follow_leader([by_window], windows)
    return prediction_estimate(hits, predictions, alphabet, window)


def lag(symbols: Symbols, alphabet: int, longest: int = 128) -> Estimate | None:
    """Predicts the symbol that came a fixed number of steps before."""
    predictions = len(symbols) - 1
    if predictions < 2:
        return None
    lags = range(1, longest + 1)
    parts = (
        packed(_lag_hits(symbols, start, steps) for steps in lags) for start in range(0, len(symbols), _PART)
    )
    hits, steps = follow_leader(parts, lags)
    return prediction_estimate(hits, predictions, alphabet, steps)


def _lag_hits(symbols: Symbols, start: int, steps: int) -> Hits:
    stop = min(start + _PART, len(symbols))
    if start >= steps:
        return symbols[start:stop] == symbols[start - steps : stop - steps]
    hits = np.zeros(stop, np.bool_)
    hits[steps:] = symbols[steps:stop] == symbols[: max(stop - steps, 0)]
    return hits


@kernel
def _mode_hits(symbols: Symbols, alphabet: int, window: int) -> Hits:
    hits = np.zeros(len(symbols), np.bool_)
    standings = np.zeros(alphabet, np.int64)
    mode = symbols[0]
    for position in range(len(symbols)):
        symbol = symbols[position]
        hits[position] = (symbol == mode) & (position >= window)
        standings[symbol] = (standings[symbol] & -_ONCE) + _ONCE + position
        if standings[symbol] > standings[mode]:
            mode = symbol
        if position < window:
            continue
        leaving = symbols[u64(position - window)]
        standings[leaving] -= _ONCE
        has_majority = standings[mode] // _ONCE > window // 2
        if not has_majority and leaving == mode:
            best = 0
            for other in range(alphabet):
                best = max(best, standings[other])
            mode = symbols[best % _ONCE]
    return hits
