"""The differences between pairs of words that should be unrelated, and whether they are uniform."""

import math

import numpy as np

from mcvalidate.core.jit import helper, u64
from mcvalidate.families.generator.checks.fields import Counts
from mcvalidate.families.generator.checks.walsh import most_biased_mask
from mcvalidate.stats import nulls

CELLS = 1 << 16
MIN_PAIRS = 16
_KINDS = ("XOR", "difference")
_PARTS = ("low halves", "high halves", "low bytes of both halves", "high bytes of both halves")

Finding = tuple[float, float, str]  # the log of a p-value, a statistic, and what was seen


def empty_tables(*sets: int) -> Counts:
    """Counts by kind of difference, by part of the word, and by value."""
    return np.zeros((*sets, len(_KINDS), len(_PARTS), CELLS), np.int64)


@helper
def count_pair(tables: Counts, first: int, second: int, high_shift: int) -> None:
    """The halves have 16 bits. They overlap in a word of fewer than 32, and each part is still uniform."""
    mask, byte, eight = u64(CELLS - 1), u64(255), u64(8)
    for kind in range(2):
        if kind:
            low, high = (first - second) & mask, ((first >> high_shift) - (second >> high_shift)) & mask
        else:
            low, high = (first ^ second) & mask, ((first ^ second) >> high_shift) & mask
        tables[kind, 0, low] += 1
        tables[kind, 1, high] += 1
        tables[kind, 2, (low & byte) | (high & byte) << eight] += 1
        tables[kind, 3, low >> eight | (high >> eight) << eight] += 1


def pairs_in(tables: Counts) -> int:
    return int(tables[0, 0].sum())


def least_uniform(tables: Counts, words: str) -> Finding:
    """The strongest finding in any table, allowing for the search. `words` names what was compared."""
    pairs, found = pairs_in(tables), []
    for kind, parts in zip(_KINDS, tables, strict=True):
        for part, counts in zip(_PARTS, parts, strict=True):
            what = f"the {kind} of the {part} of {words}"
            spectrum = _mask if kind == "XOR" else _harmonic
            found += [test(counts, pairs, what) for test in (_commonest, _distinct, spectrum)]
    log_p, statistic, seen = min(found)
    return nulls.best_of(log_p, len(found)), statistic, seen


def _commonest(counts: Counts, pairs: int, what: str) -> Finding:
    value = int(np.argmax(counts))
    seen = f"{what} is {value:#x} in {counts[value]:,}, against {pairs / CELLS:.2g} expected"
    log_p = nulls.binomial_tails(int(counts[value]), pairs, 1 / CELLS)[1]
    return nulls.best_of(log_p, CELLS), int(counts[value]), seen


def _distinct(counts: Counts, pairs: int, what: str) -> Finding:
    """Too few distinct values. The empty cells are a sum of independent Bernoulli variables, so Bennett's
    inequality holds for them.
    """
    distinct, log_empty = int(np.count_nonzero(counts)), pairs * math.log1p(-1 / CELLS)
    empty, mean = math.exp(log_empty), -CELLS * math.expm1(log_empty)
    together = math.expm1(pairs * math.log1p(-1 / (CELLS - 1) ** 2))
    variance = max(mean * empty + CELLS * (CELLS - 1) * empty**2 * together, 1e-9)
    short = max(mean - distinct, 0.0)
    log_p = short - (variance + short) * math.log1p(short / variance)
    return log_p, distinct, f"{what} takes {distinct:,} values, against {mean:,.0f} expected"


def _mask(counts: Counts, pairs: int, what: str) -> Finding:
    mask, even = most_biased_mask(counts)
    seen = f"{what} has even parity under the mask {mask:#x} in {even / pairs:.2%}, against 50%"
    return nulls.best_of(nulls.binomial_test(even, pairs, 0.5), CELLS), even / pairs, seen


def _harmonic(counts: Counts, pairs: int, what: str) -> Finding:
    # Frequencies whose phases take only 2 or 4 values have a heavier tail; the masks cover those.
    sizes = np.abs(np.fft.rfft(counts))
    sizes[:: CELLS // 4] = 0
    frequency = int(np.argmax(sizes))
    size = float(sizes[frequency]) / pairs
    seen = (
        f"{what} has a harmonic of size {size:.2g} at frequency {frequency}, "
        f"against about {3 / pairs**0.5:.1g}"
    )
    return nulls.best_of(-pairs * size**2, CELLS), size, seen
