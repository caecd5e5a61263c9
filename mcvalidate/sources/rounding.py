"""How much of an inferred grid can be judged, where rounding may have left its cells uneven.

A grid is a guess, which holds if a sample fills it evenly. If not, all that is known is that rounding keeps
the order of values, and moves each by a few steps at most. Unevenness that this cannot leave is a fault, and
is judged in full. Otherwise cells are merged until rounding is lost in them, and where that would leave too
few, only the order of the values is judged.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mcvalidate.core.jit import helper, kernel, u64
from mcvalidate.core.protocols import Words
from mcvalidate.sources.source import Read, from_chunks
from mcvalidate.stats import nulls

AHEAD = 32
_RANKED_AT_ONCE = 1 << 20
_SEARCHED = 1 << 17  # values, for near copies
Cells = NDArray[np.int64]
Floats = NDArray[np.float64]
OFF_GRID_BITS = 32
_FEWEST_BITS = 4
_RANKED_BITS = 8  # more would let the noise in the ranks hide a replay
_MARGIN = 12  # with 2^12 distinct floats in a cell, one more or fewer goes unseen
_TELLING = 1e-5  # far short of a failure, so that what could fail is seen here first
_CERTAIN = 1e-10
_STEPS_MOVED = 4  # by a few roundings, or a function such as exp
_MOST_MOVED = 0.01  # of the range, as by a rounding to two decimals


def with_filler(read: Read) -> Callable[[int], tuple[NDArray[Any], Words]]:
    """Read floats, each with 64 bits that are a hash of it and of the next 31.

    So the filler repeats exactly when the stream does, and cannot hide a cycle.
    """
    held = np.empty(0)

    def read_filled(count: int) -> tuple[NDArray[Any], Words]:
        nonlocal held
        values = np.concatenate([held, read(count + AHEAD - len(held))], dtype=np.float64)
        held = values[count:]
        return values[:count], window_hashes(values.view(np.uint64))[:count]

    return read_filled


def by_rank(read: Read, span: int) -> Read:
    """Trusted uniform integers below `span`, arranged in the order of the values that are read.

    Independent values of any one distribution give exactly uniform, independent integers. So a flaw in the
    result is a flaw in the order of the values, whatever rounding did to their frequencies.
    """

    def blocks() -> Iterator[Words]:
        trusted = np.random.default_rng(0)
        while len(values := read(_RANKED_AT_ONCE)):
            counts = trusted.multinomial(len(values), np.full(span, 1 / span))
            block = np.empty(len(values), np.uint64)
            block[np.argsort(values)] = np.repeat(np.arange(span), counts)
            yield block

    return from_chunks(blocks())


@helper
def _mix(word: int) -> int:
    """SplitMix64's finaliser."""
    word = (word ^ (word >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> u64(27))) * u64(0x94D049BB133111EB)
    return word ^ (word >> u64(31))


@kernel
def window_hashes(words: Words) -> Words:
    out, window = np.empty_like(words), u64(0)
    for index in range(len(words) - 1, -1, -1):
        window = (window << u64(64 // AHEAD)) + _mix(words[index] + u64(0x9E3779B97F4A7C15))
        out[index] = _mix(_mix(window))
    return out


@dataclass(frozen=True)
class Support:
    """The number of cells to judge, and whether values go into them by their rank alone."""

    cells: int
    words: str = ""  # what to call the values, if the grid's own name is no longer true
    by_rank: bool = False


def supported(cells: Cells, span: int, values: Floats, *, whole: bool, rounded: bool) -> Support:
    """What a sample of `values` supports, which lie in `cells` from 0 to `span` - 1.

    Even low bits and no excess of repeats leave the whole grid. Ties to even, as in uniform(1, 2), leave all
    but the last bit. Other rounding, as by `exp` in single precision, leaves up to 12 bits fewer than the
    distinct values fill, and at most 32. A slight bias in coarse values can pass for rounding, as one that
    moves the CDF by 1.4% does in 131,072 values of two decimals. The run is then inconclusive.

    `whole` says that no values follow, and `rounded` that rounding is known to have made the last bits.
    """
    if _is_even(cells, span):
        return Support(span)
    odd = int(np.sum(cells & 1))
    ties = span % 2 == 0 and nulls.binomial_tails(odd, len(cells), 0.5)[0] < math.log(_TELLING)
    if ties:  # rounded to even, which spoils the last bit alone
        cells, span = cells >> 1, span // 2
    in_full = Support(span, "floats whose last bit is left out, since ties were rounded" if ties else "")
    has_own_bits = span.bit_count() == 1 and not rounded
    if has_own_bits and _has_faulty_bits(cells, span, ties):
        return in_full
    if ties and span > 1 and _is_even(cells, span):
        # Arithmetic has been at work, and may have left a lattice that is too fine for the sample to show.
        return in_full if span <= 2**OFF_GRID_BITS else _leading(OFF_GRID_BITS)
    distinct = min(_distinct_values(cells, span), _drawn_from(values))
    stretches = window_hashes(values.view(np.uint64)).view(np.int64)  # coarse values repeat too often singly
    recurrences = _recurrences(cells)
    has_copies = _favours_one_lag(*recurrences) or _short_lag_favoured(*recurrences)
    if has_copies or _favours_one_lag(*_recurrences(stretches)) or _is_beyond_rounding(cells, span, distinct):
        return in_full
    margin = min(_MARGIN, len(cells).bit_length() // 2 - 1) if whole else _MARGIN
    bits = round(math.log2(distinct))
    if bits - margin >= _FEWEST_BITS:
        return _leading(min(bits - margin, OFF_GRID_BITS))
    words = f"floats on about {distinct:,.0f} uneven steps, as rounding leaves them, so their order is judged"
    return Support(2 ** min(max(bits, 1), _RANKED_BITS), words, by_rank=True)


def merged(cells: Cells, span: int, count: int) -> Cells:
    """Neighbouring cells, gathered into `count` of them."""
    if span % count == 0:
        return cells // (span // count)
    return np.minimum((cells * (count / span)).astype(np.int64), count - 1)


def _leading(bits: int) -> Support:
    words = f"floats whose last bits are uneven, as rounding leaves them, so the leading {bits} are judged"
    return Support(2**bits, words)


def _is_even(cells: Cells, span: int) -> bool:
    """Whether the lowest bits are uniform, given the highest too, and repeats are as rare as by chance."""
    for rows, size in (1, 2), (1, 8), (1, 256), (8, 32):
        if (periods := span // size) < rows:
            continue
        some = cells[cells < periods * size]
        counts = np.bincount(some // size * rows // periods * size + some % size, minlength=rows * size)
        fit = nulls.g_test(counts.reshape(rows, size), np.full(size, 1 / size))
        if fit.log_p < math.log(_TELLING) and not fit.too_even:
            return False
    expected = _pairs(len(cells)) / span
    is_crowded = _repeats(cells) > expected + _deviations(span, _TELLING) * math.sqrt(expected) + 8
    return not is_crowded and not _on_lattice(cells, span)


def _is_beyond_rounding(cells: Cells, span: int, distinct: float) -> bool:
    """Whether runs of neighbouring cells, of any length, are more uneven than rounding can leave them.

    Rounding only carries values across the two ends of a run. So the squared relative error of a run's count
    is bounded by how far values move, and falls as the run grows. That of a bias stays as it is.
    """
    points, counts = np.unique(cells, return_counts=True)
    n, moved, allowed = len(cells), min(_STEPS_MOVED / distinct, _MOST_MOVED), math.inf
    for width in (2**power for power in range(span.bit_length() - 1)):
        if (runs := span // width) > _pairs(n) / 100:  # too sparse for χ²
            continue
        run = np.minimum(points // width, runs - 1)  # the last takes the cells that are left over
        starts = np.flatnonzero(np.diff(run, prepend=-1))
        run, points, counts = run[starts], points[starts], np.add.reduceat(counts, starts)
        expected = np.where(run == runs - 1, width + span % width, width) * (n / span)
        excess = float(np.sum(counts**2 / expected)) - n - (runs - 1)
        allowed = min(allowed / 2, n * (moved * span / width) ** 2)
        if excess > _most_excess(allowed, runs, n):
            return True
        if width * distinct >= span:  # a shorter run may lie within one step
            allowed = min(allowed, 2 * _most_excess(max(excess, 0), runs, n))
    return False


def _most_excess(expected: float, runs: int, n: int) -> float:
    """How far the χ² of `n` values in `runs` can exceed that of even runs, if by `expected` on average."""
    central = _deviations(runs, _CERTAIN) * math.sqrt(2 * runs)
    return expected + (central - 2 * special.ndtri(_CERTAIN) * math.sqrt(expected)) * (1 + expected / n)


def _deviations(count: int, probability: float) -> float:
    """By how many standard deviations the χ² of `count` cells is too large with this probability."""
    degrees = min(max(count - 1, 1), 10**6)
    return float(special.chdtri(degrees, probability) - degrees) / math.sqrt(2 * degrees)


def _distinct_values(cells: Cells, span: int) -> float:
    """About how many of the cells can occur."""
    if (by_repeats := _drawn_from(cells)) < math.inf:
        return min(by_repeats, span)
    if not _on_lattice(cells, span):
        return span
    n, equal = _equal_spacings(cells, span)
    if equal < n / 10:  # a lattice of m points gives n^3 / 4m, of which rounding splits up to half
        return n**3 / (8 * equal)
    # Too many to count by. Then the closest spacing is about one step, apart from a seam or two.
    return span / int(np.sort(np.diff(np.unique(cells)))[:3].max(initial=1))


def _drawn_from(values: Cells | Floats) -> float:
    """How many equally likely values would repeat as often as these, if enough do to tell."""
    repeats = _repeats(values)
    return _pairs(len(values)) / repeats if repeats >= 8 else math.inf


def _on_lattice(cells: Cells, span: int) -> bool:
    """Birthday spacings: they show a coarser step in a sample too short to repeat a value."""
    n, equal = _equal_spacings(cells, span)
    return equal > 3 * n**3 / (4 * span) + 8


def _equal_spacings(cells: Cells, span: int) -> tuple[int, int]:
    """How many values were taken, so that at most 8 spacings repeat by chance, and how many do."""
    points = np.sort(cells[: min(1 << 15, round((32 * span) ** (1 / 3)))])
    return len(points), len(points) - 1 - len(np.unique(np.diff(points)))


def _has_faulty_bits(cells: Cells, span: int, after_ties: bool) -> bool:
    """Whether a few biased bits explain all that is uneven. Rounding would spoil a run from the lowest."""
    bits = span.bit_length() - 1
    ones = [int(np.count_nonzero(cells & 1 << bit)) for bit in range(bits)]
    biased = [b for b in range(bits) if nulls.binomial_test(ones[b], len(cells), 0.5) < math.log(_TELLING)]
    if not 0 < len(biased) < bits / 2 or (biased[0] == 0 and (after_ties or 1 in biased)):
        return False
    for bit in reversed(biased):
        cells = (cells >> bit + 1 << bit) | (cells & (1 << bit) - 1)
    return _is_even(cells, 2 ** (bits - len(biased)))


def _favours_one_lag(at_lag: Cells, expected: float) -> bool:
    """Whether equal values favour one distance. Independent ones do not, however coarse they are."""
    return bool(at_lag.max() > 3 * expected + 16)


def _short_lag_favoured(at_lag: Cells, expected: float) -> int:
    """A distance within which they recur too often, as when a buffer's values are served again; or 0."""
    within, lags = np.cumsum(at_lag), [2**power for power in range((len(at_lag) - 1).bit_length())]
    log_p = {lag: nulls.poisson_tails(within[lag], 2 * expected * lag)[1] for lag in lags}
    return min((lag for lag in lags if log_p[lag] < math.log(_CERTAIN)), key=log_p.__getitem__, default=0)


def near_copies(values: Floats) -> str:
    """Why floats cannot pass, if equal ones lie close together. The bits that are judged may hide that."""
    at_lag, expected = _recurrences(values := values[:_SEARCHED])
    if not (lag := _short_lag_favoured(at_lag, expected)):
        return ""
    return (
        f"No check failed, but {at_lag[: lag + 1].sum():,} of the first {len(values):,} values equal one "
        f"of the {lag:,} before them, where about {expected * lag:,.1f} would in a random order. No rounding "
        "leaves that: some values are used twice."
    )


def _recurrences(cells: Cells | Floats) -> tuple[Cells, float]:
    """How many values last occurred so many places back, and how many should at most, at any one lag."""
    order = np.argsort(cells, kind="stable")
    lags = np.diff(order)[np.diff(cells[order]) == 0]
    counts = np.unique(cells, return_counts=True)[1]
    return np.bincount(lags, minlength=1), float(counts @ (counts - 1)) / len(cells)


def _repeats(values: Cells | Floats) -> float:
    """Equal pairs. One value that is far too common is a fault and not a resolution, so it counts little."""
    counts = np.unique(values, return_counts=True)[1]
    if counts.max() > (most := 3 * len(values) // len(counts)) + 8:
        counts[np.argmax(counts)] = most
    return float(counts @ (counts - 1)) / 2


def _pairs(n: int) -> float:
    return n * (n - 1) / 2
