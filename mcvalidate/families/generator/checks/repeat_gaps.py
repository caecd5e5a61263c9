"""The gaps between repeats of each 16-bit value."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.arguments import Array
from mcvalidate.core.block import Block, Layout
from mcvalidate.core.jit import kernel
from mcvalidate.core.registry import register
from mcvalidate.core.result import Evidence
from mcvalidate.families.generator.checks.evidence import chi2_evidence, pictured
from mcvalidate.families.generator.checks.stores import Counts, Histogram, count_cells
from mcvalidate.families.generator.checks.views import BitView
from mcvalidate.stats import nulls

VALUES = 1 << 16
LONGEST = 1 << 21  # longer gaps share the last bin
FINE = 10  # a bin is a gap's float32 exponent and this many bits of its mantissa
_SHIFT = 23 - FINE
_BIN_OF_ONE = 127 << FINE
_BINS = 21 * 2**FINE + 1
_NEVER = -(1 << 30)
_PIECE = 2048


@register("check", "repeat-gaps")
class RepeatGaps:
    """The distance from each 16-bit piece of the stream back to the last with the same value.

    Gaps are binned on a log scale, singly up to 2,048. Statistics: G at three resolutions, and the
    single bin furthest from its expectation. Null distribution: geometric, weighted by the room that each gap
    has in the stream. The gaps' sum is nearly fixed, which only lowers G, so its upper χ² tail is
    conservative; bins have binomial tails. Catches small states, lagged recurrences and shuffled
    tables. Blind to order among different values. Source: Maurer (1992); Doty-Humphrey's Gap-16.
    """

    cause = (
        "Values come back too soon, too late or at set lags: a small state, a "
        "short table or a lagged recurrence."
    )
    affects = (
        "Long simulations, and anything that depends on how soon values recur, such as hashing and sampling."
    )
    counters = ("_counts", "_n", "_streams")

    def __init__(self, layout: Layout, low_bits: int | None = None, combine: str = "none") -> None:
        self._view = BitView(layout, low_bits, combine, 16)
        self._last = np.full(VALUES, _NEVER, np.int32)  # relative to the next piece, so it cannot overflow
        self._counts = Histogram(_BINS + 1)  # the extra bin takes first occurrences
        self._n = 0
        self._streams = 1  # that have been merged, all of one length
        self.needs = self._view.words_for(VALUES // 2)

    def update(self, block: Block) -> None:
        pieces = self._view.packed(block).view(np.uint16)
        _count_gaps(pieces, self._last, *self._counts.parts)
        self._n += len(pieces)

    def results(self) -> list[Evidence]:
        starts, length = bin_starts(), self._n // self._streams
        used = np.flatnonzero((np.diff(starts) > 0) & (starts[:-1] < length))
        counts, expected = self._counts.counts[used], expected_gaps(length)[used]
        pmf, total = expected / expected.sum(), int(counts.sum())
        fits = []
        for coarser in (0, FINE - 5, FINE - 1):
            groups = np.flatnonzero(np.diff(used >> coarser, prepend=-1))
            g = nulls.g_test(np.add.reduceat(counts, groups), np.add.reduceat(pmf, groups))
            upper = nulls.chi2_tails(g.statistic, g.df)[1] if g.df else 0.0
            fits.append(nulls.Fit(g.statistic, g.df, upper, False))
        fit = min(fits, key=lambda fit: fit.log_p)
        means = total * pmf
        worst = int(np.argmax(counts * np.log(np.maximum(counts, 1) / (means + 1e-300)) - counts + means))
        first, last = starts[used[worst]], starts[used[worst] + 1] - 1
        gap = f"{first:,}" + ("" if first == last else " or more" if first == LONGEST else f" to {last:,}")
        what = f"Gaps between equal 16-bit pieces of {self._view}"
        return [
            chi2_evidence(fit, what, total, len(fits), label="law", affects=self._view.affects),
            Evidence(
                label="lag",
                statistic=int(counts[worst]),
                log_p=nulls.best_of(nulls.binomial_test(counts[worst], total, pmf[worst]), len(used)),
                n=total,
                detail=f"A 16-bit piece of {self._view} came back after {gap} pieces "
                f"{counts[worst]:,} times, against {means[worst]:,.1f} expected.",
                data=pictured("The count", counts[worst], means[worst]),
                affects=self._view.affects,
            ),
        ]


@cache
def bin_starts() -> Counts:
    """The shortest gap of each bin, then a bound for the last. Bins between small integers are empty."""
    floats = ((np.arange(_BINS, dtype=np.int32) + _BIN_OF_ONE) << _SHIFT).view(np.float32)
    return np.append(np.ceil(floats).astype(np.int64), 2**62)


def expected_gaps(n: int) -> Array:
    """Each bin's expected count in n pieces: the sum over its gaps g of (n - g) p (1 - p)^(g - 1)."""
    starts = np.minimum(bin_starts(), n).astype(np.float64)
    log_miss = np.log1p(-1 / VALUES)
    room = n - starts
    from_here_on = np.exp((starts - 1) * log_miss) * (room + (VALUES - 1) * np.expm1(room * log_miss))
    return np.maximum(-np.diff(from_here_on), 0)


@kernel
def _count_gaps(
    pieces: NDArray[np.uint16], last: NDArray[np.int32], low: NDArray[np.uint8], carried: Counts
) -> None:
    """Simple loops beat one: the middle ones vectorise, and the others keep many loads in flight."""
    gaps = np.empty(_PIECE, np.int32)
    floats = np.empty(_PIECE, np.float32)
    patterns, bins = floats.view(np.uint32), np.empty(_PIECE, np.uint16)
    for start in range(0, len(pieces), _PIECE):
        part = pieces[start : start + _PIECE]
        for index in range(len(part)):
            value = part[index]
            gaps[index] = start + index - last[value]
            last[value] = start + index
        for index in range(len(part)):
            floats[index] = np.float32(
                min(gaps[index], LONGEST) if gaps[index] < -_NEVER else LONGEST + (LONGEST >> FINE)
            )
        for index in range(len(part)):
            bins[index] = (patterns[index] >> _SHIFT) - _BIN_OF_ONE
        count_cells(bins[: len(part)], low, carried)
    for value in range(VALUES):
        last[value] = _NEVER if last[value] == _NEVER else max(last[value] - len(pieces), -LONGEST)
