"""The checks of a set: each stream on its own, all of them in pairs, and the stretches that they share."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.check import Check
from mcvalidate.core.protocols import Words
from mcvalidate.core.registry import register
from mcvalidate.core.result import Bound, Evidence
from mcvalidate.families.generator.checks.evidence import product_sum_log_p
from mcvalidate.families.generator.sets.survey import ODD, Survey
from mcvalidate.stats import nulls
from mcvalidate.stats.reporting import POWER, not_run, ruled_out

LAGS = 8
FEWEST = 64  # outputs of a stream: even equal ones show no significant correlation in fewer
_CELLS, _LOW_SPAN = 16, 256
_COUNTED = 1 << 21  # outputs in all, for what costs more than a sum
_PRODUCTS = 1 << 30  # multiplications at one lag, and eight times as many at lag 0
_TILE, _MOST_LAGGED, _MOST_PAIRED = 2048, 2048, 1 << 15  # streams
Lengths = NDArray[np.int64]
Floats = NDArray[np.float32]
Rows = list[Words] | Words
_MISSED = 0.01  # of the overlaps that a pass is said to rule out
_SAME = "Two streams were given the same seed or state, or one is a copy of the other."
_SHIFTED = "The streams start too close together on one sequence: a seed or a jump is only a short offset."
_CYCLE = "Its period is short, its state is stuck, or it was seeded again on the way."


def _standardised(rows: Rows, lengths: Lengths, span: int) -> Floats:
    """With mean 0 and variance 1 if they are uniform, and 0 beyond a stream's end."""
    dropped = max(span.bit_length() - 48, 0)  # it is slow to convert integers that have their top bit set
    centre = np.float32((span - 1) / 2 / 2**dropped)
    values = np.full((len(rows), lengths.max()), centre)
    for row, out, length in zip(rows, values, lengths, strict=True):
        out[:length] = row[:length] >> dropped
    values -= centre
    values *= np.float32(2**dropped * math.sqrt(12 / (span**2 - 1)))
    return values


def _sub_gaussian(z: float, tries: int) -> float:
    """A weighted sum of uniform variables keeps within Chernoff's bound for a normal of its variance."""
    return nulls.best_of(nulls.LOG_2 - z * z / 2, tries)


@register("check/streams", "streams/each-stream")
class EachStream(Check):
    """The worst of the streams by its mean, by its counts in 16 cells, and by its correlation at lag 1.

    The mean is of all that was read. The cells are by the highest and the lowest bits. Null distribution:
    Chernoff's bound, the binomial, and the normal tail shrunk for overlap, with Bonferroni's bound over the
    streams. Catches one stream that is stuck, biased or sluggish among many sound ones. Blind to subtler
    flaws, which the stream checks seek in all the streams end to end. Source: Knuth, TAOCP 2, 3.3.2.
    """

    reads = Survey
    cause = "This stream is not sound even alone. If the others are, look at how it was seeded or saved."
    affects = "Every result that uses this stream."

    def evidence(self, survey: Survey) -> list[Evidence]:
        streams, span, lengths = survey.streams, survey.source.span, survey.lengths
        z = (survey.sums - lengths / 2) * np.sqrt(12 / (1 - span**-2) / lengths.clip(1))
        worst = int(np.argmax(np.abs(z)))
        n, low = int(lengths[worst]), survey.source.low
        mean, expected, unit = survey.sums[worst] / max(n, 1), 0.5, ", on a scale from 0 to 1"
        if survey.source.is_own and span <= 10**6:
            mean, expected, unit = low + mean * span - 0.5, low + (span - 1) / 2, ""
        detail = (
            f"The {n:,} outputs of {streams.one(worst)} have mean {mean:.6g}, against {expected:g}{unit} "
            f"({z[worst]:.1f} standard errors)."
        )
        log_p = _sub_gaussian(z[worst], len(z))
        found = [Evidence(label="mean", log_p=log_p, statistic=mean, n=n, detail=detail)]
        rows, lengths = survey.first(max(_COUNTED // len(streams), FEWEST))
        found.append(self._counts(survey, rows, lengths, is_low=False))
        if span > _CELLS and span % _CELLS == 0:
            found.append(self._counts(survey, rows, lengths, is_low=True))
        if rows.shape[1] >= FEWEST:
            found.append(self._successive(survey, _standardised(rows, lengths, span), (lengths - 1).clip(1)))
        return found

    def _counts(self, survey: Survey, rows: Words, lengths: Lengths, is_low: bool) -> Evidence:
        span, streams = _CELLS if is_low else survey.source.span, survey.streams
        size = -(-span // _CELLS)
        cells = -(-span // size)
        masses = np.array([min(size, span - cell * size) / span for cell in range(cells)])
        codes = (rows & (_CELLS - 1) if is_low else rows // np.uint64(size)).view(np.int64)
        codes += cells * np.arange(len(rows))[:, None]
        counts = np.bincount(codes.ravel(), minlength=cells * len(rows)).reshape(-1, cells)
        counts[:, 0] -= rows.shape[1] - lengths
        expected = lengths[:, None] * masses
        worst, cell = divmod(int(np.argmax(np.abs(counts - expected) / np.sqrt(expected + 1))), cells)
        count, n = int(counts[worst, cell]), int(lengths[worst])
        start, end = cell * size / span, cell * size / span + masses[cell]
        what = f"end in the bits {cell:04b}" if is_low else f"lie from {start:.3g} to {end:.3g} of its range"
        if size == 1 and survey.source.is_own and not is_low:
            what = f"are {survey.source.low + cell}"
        return Evidence(
            label="low-bits" if is_low else "counts",
            log_p=nulls.best_of(nulls.binomial_test(count, n, masses[cell]), counts.size),
            statistic=count,
            n=n,
            detail=f"Of the first {n:,} outputs of {streams.one(worst)}, {count:,} {what}, against "
            f"{expected[worst, cell]:,.1f} expected.",
        )

    def _successive(self, survey: Survey, values: Floats, pairs: Lengths) -> Evidence:
        z = np.einsum("ij,ij->i", values[:, 1:], values[:, :-1], dtype=float) / np.sqrt(pairs)
        worst = int(np.argmax(np.abs(z)))
        n, row = int(pairs[worst]), values[worst].astype(float)
        correlation = z[worst] * math.sqrt(n) / max(np.sum(row * row), 1e-300)
        return Evidence(
            label="successive",
            log_p=nulls.best_of(product_sum_log_p(z[worst], n), len(z)),
            statistic=correlation,
            n=n,
            detail=f"Successive outputs of {survey.streams.one(worst)} have correlation {correlation:.2g} "
            f"({z[worst]:.1f} standard errors), against 0.",
        )


@register("check/streams", "streams/correlation")
class Correlation(Check):
    """The strongest correlation of any two streams: in step, up to 8 outputs apart, and of their low bytes.

    Matrix products give them all, from fewer outputs the more streams there are. Beyond 2,048 streams they
    are compared only in step, and beyond 32,768 only within groups of so many. The variance of the streams'
    sum gives their mean correlation. Null distribution: given one stream, a sum of products is sub-Gaussian,
    so Chernoff's bound holds at any length, with Bonferroni's over the pairs and lags. Catches streams that
    mirror each other, share a term, or differ by a constant. Blind to longer lags, and to dependence that is
    not pairwise. Source: Knuth, TAOCP 2, 3.3.2 K.
    """

    reads = Survey
    cause = "The streams are made from shared numbers, or what tells them apart is mixed in too weakly."
    affects = "Any result that pools or compares these streams: its error bars are wrong."

    def evidence(self, survey: Survey) -> list[Evidence]:
        count, span = len(survey.streams), survey.source.span
        if np.count_nonzero(survey.lengths >= FEWEST) < 2:
            return [not_run("", f"needs two streams of at least {FEWEST} outputs")]
        self._reach: list[tuple[str, int, int, int]] = []
        longest = int(np.sort(survey.lengths)[-2])  # that a pair has in common
        rows = survey.heads
        lengths = np.minimum(list(map(len, rows)), min(max(8 * _PRODUCTS // count**2, 128), longest))
        values = _standardised(rows, lengths, span)
        found = [self._strongest(survey, "in-step", rows, values, lengths), _common(values, lengths)]
        most = max(min(_PRODUCTS // count**2, _COUNTED // count), 128)
        values, lengths = values[:, :most], lengths.clip(max=most)
        if count <= _MOST_LAGGED:
            found.append(self._strongest(survey, "lagged", rows, values, lengths))
        if count <= _MOST_LAGGED and span > _LOW_SPAN and span % _LOW_SPAN == 0:
            rows = [row[:most] % np.uint64(_LOW_SPAN) for row in rows]
            values = _standardised(rows, lengths, _LOW_SPAN)
            found.append(self._strongest(survey, "low-bits", rows, values, lengths))
        return found

    def rules_out(self, survey: Survey, alpha: float) -> list[Bound]:
        bounds, count = [], len(survey.streams)
        which = "any two streams" + f" in a group of {_MOST_PAIRED:,}" * (count > _MOST_PAIRED)
        for label, tries, n, most in self._reach:
            critical = math.sqrt(2 * (math.log(2 * tries * (len(self._reach) + 1)) - math.log(alpha)))
            if (error := (critical + POWER) / math.sqrt(n)) < 1 and label != "low-bits":
                where = f" of {which}" + f" at lags up to {LAGS}" * (label == "lagged")
                after = f"{where}, in up to {most:,} outputs of each"
                bounds.append(ruled_out(f"the correlation{where}", error, "a correlation above", after))
        return bounds

    def _strongest(
        self, survey: Survey, label: str, rows: Rows, values: Floats, lengths: Lengths
    ) -> Evidence:
        span, streams = _LOW_SPAN if label == "low-bits" else survey.source.span, survey.streams
        lags = range(1, LAGS + 1) if label == "lagged" else range(1)
        _, one, other, lag = max(_peaks(values, lengths, lags))
        one, other = (one, other) if lag else sorted((one, other))
        n = max(min(lengths[one], lengths[other] - lag), 0)
        # Again in double precision, so that the result does not depend on the threads of the product.
        x, y = values[one, :n].astype(float), values[other, lag : lag + n].astype(float)
        product, norms = float(np.sum(x * y)), np.sqrt([np.sum(x * x), np.sum(y * y)]).clip(1e-150)
        z, correlation = product / norms.max(), product / norms.prod()
        tries = len(rows) * (min(len(rows), _MOST_PAIRED) - 1) * len(lags) // (1 if lags[0] else 2)
        self._reach.append((label, tries, max(int(lengths.min()) - lags[-1], 1), values.shape[1]))
        both = streams.two(one, other)
        relation = _relation(rows[one][:n], rows[other][lag : lag + n], span, correlation)
        detail = (
            f"{f'the lowest bytes of {both}' if label == 'low-bits' else both}{relation} have correlation "
            f"{correlation:.2g} over {n:,} outputs ({z:.1f} standard errors), against 0"
        )
        detail += f", where {streams.one(other)} follows {lag} behind" * bool(lag)
        return Evidence(
            label=label,
            log_p=_sub_gaussian(z, tries),
            statistic=correlation,
            n=n,
            detail=streams.sentence(f"{detail}."),
            data={"streams": [str(streams.labels[index]) for index in (one, other)], "lag": lag},
        )


def _common(values: Floats, lengths: Lengths) -> Evidence:
    """The variance of the streams' sum at each step, which a weak correlation of many pairs changes."""
    n = values.shape[1]
    present = len(lengths) - np.searchsorted(np.sort(lengths), np.arange(n), "right")
    ratio = max(float(np.mean(values.sum(axis=0, dtype=float) ** 2 / present)), 1e-300)
    # Above 1 it has Chernoff's bound for χ², and below it that for positive terms of mean square at most 3.
    exponent = (ratio - 1 - math.log(ratio)) / 2 if ratio > 1 else (1 - ratio) ** 2 / 6
    correlation = (ratio - 1) / float(np.mean(present - 1))
    return Evidence(
        label="common",
        log_p=nulls.best_of(-n * exponent, 2),
        statistic=correlation,
        n=n,
        detail=f"Over {n:,} steps, the sum of the streams has {ratio:.4g} times the variance that "
        f"independent ones give. So the mean correlation of a pair is {correlation:.2g}.",
    )


def _peaks(values: Floats, lengths: Lengths, lags: range) -> Iterator[tuple[Any, int, int, int]]:
    """For each lag and each tile of pairs: the largest standardised sum, its two streams, and the lag."""
    count, n = values.shape
    scales = None if lengths.min() == n else (1 / np.sqrt(lengths.clip(1))).astype(np.float32)
    for lag, top in itertools.product(lags, range(0, count, _TILE)):
        group = top - top % _MOST_PAIRED
        for left in range(group if lag else top, min(count, group + _MOST_PAIRED), _TILE):
            ones, others = slice(top, top + _TILE), slice(left, left + _TILE)
            sums = np.abs(values[ones, : n - lag] @ values[others, lag:].T)
            if scales is not None:
                sums *= np.maximum.outer(scales[ones], scales[others])
            if top == left:
                np.fill_diagonal(sums, -1)
            row, column = divmod(int(np.argmax(sums)), sums.shape[1])
            yield sums[row, column], top + row, left + column, lag


def _relation(x: Words, y: Words, span: int, correlation: float) -> str:
    """Words for an exact relation, which follow the streams' names."""
    if len(x) < FEWEST or not (np.ptp(x) and np.ptp(y)):
        return ""
    if correlation < -0.9999:
        return " mirror each other, as u and 1 − u do: they"
    if correlation > 0.9999:
        return " give nearly the same values: they"
    if not np.ptp(x ^ y):
        return " differ only by XOR with a constant: they"
    differences = x / float(span) - y / float(span)
    is_constant = np.ptp((differences - differences[0] + 0.5) % 1) < 1e-5  # floats may have been rounded
    return " differ only by a constant, modulo their range: they" * bool(is_constant)


@register("check/streams", "streams/overlap")
class Overlap(Check):
    """Windows of at least 128 bits that occur twice, in any streams and at any offset.

    The windows are a sample that their own content chooses, and they are compared in full. Null distribution:
    two windows are equal with probability exactly 1 in the number of possible windows, with the union bound
    over all places. Catches equal seeds, seeds or jumps that are short offsets, and copied files. Blind to
    overlaps beyond the outputs that were read, and to most that are shorter than the report says. Source:
    the "0 mod p" fingerprints in Schleimer, Wilkerson and Aiken (2003), "Winnowing".
    """

    reads = Survey
    affects = "Any result that pools these streams: it counts draws twice, so its error bars are too small."

    def evidence(self, survey: Survey) -> list[Evidence]:
        width, total = survey.windows.width, int(survey.lengths.sum())
        if (survey.lengths - width + 1).clip(0).sum() < 2:
            return [not_run("", f"needs streams of at least {width} outputs")]
        if not (pairs := _equal_windows(survey)).size:
            detail = f"No two sampled windows of {width} outputs are equal, in {survey.extent}."
            return [Evidence(log_p=0.0, statistic=0, n=total, detail=detail)]
        owners = np.searchsorted(survey.starts, pairs, "right") - 1
        positions = pairs - survey.starts[owners]
        is_cross, offsets = owners[0] != owners[1], positions[1] - positions[0]
        # Streams that start alike are simplest. A short cycle explains the rest, unless it is a mere detail.
        is_later = is_cross if is_cross.mean() < 0.9 else ~is_cross
        best = np.lexsort((pairs[0], offsets, is_later, positions[1] > 0))[0]
        (copy, original), offset = owners[:, best].tolist(), int(offsets[best])
        matched, is_whole = _compared(survey, copy, original, offset)
        cause, detail = _described(survey, copy, original, offset, matched, is_whole)
        if (sharing := len(np.unique(owners[:, is_cross]))) > 2:
            detail += f" At least {sharing:,} of the {len(survey.streams):,} share outputs with another."
        # Each further window at the same offset is another coincidence, if it has outputs of its own.
        apart = (len(np.unique(matched // width)) + 1) // 2
        log_p = (apart + 1) * math.log(total) - apart * width * math.log(survey.source.span)
        labels = [str(survey.streams.labels[index]) for index in (original, copy)]
        data = {"streams": labels, "offset": offset, "sharing": sharing, "throughout": is_whole}
        return [Evidence(log_p=log_p, statistic=len(matched), n=total, detail=detail, cause=cause, data=data)]

    def rules_out(self, survey: Survey, alpha: float) -> list[Bound]:
        rate = survey.windows.rate
        length = survey.windows.width + (int(math.log(_MISSED) / math.log1p(-rate)) if rate < 1 else 0)
        sentence = f"an overlap of {length:,} outputs or more, within {survey.extent}"
        return [Bound("the length of an overlap, in outputs", length, sentence, is_main=True)]


def _equal_windows(survey: Survey) -> NDArray[np.int64]:
    """Two rows of places, of neighbours among windows that are equal. The second is later in its stream."""
    places, _, keys = survey.windows.sample()
    folded = keys[:, 0]
    for column in keys.T[1:]:
        folded = (folded ^ folded >> 32) * ODD + column
    ordered = np.sort(folded)
    if (ordered[1:] != ordered[:-1]).all():
        return np.empty((2, 0), np.int64)
    positions = places - survey.starts[np.searchsorted(survey.starts, places, "right") - 1]
    orders = np.argsort(folded, kind="stable"), np.lexsort((positions, folded))
    rows = np.concatenate([[order[:-1], order[1:]] for order in orders], axis=1)
    rows = rows[:, np.tile(ordered[1:] == ordered[:-1], 2)]
    return places[rows[:, (keys[rows[0]] == keys[rows[1]]).all(1) & (np.diff(positions[rows].T)[:, 0] >= 0)]]


def _compared(survey: Survey, copy: int, original: int, offset: int) -> tuple[NDArray[np.int64], bool]:
    """Where the copy's windows are those of the original `offset` later, and whether all are that can be."""
    places, by_content, keys = survey.windows.sample()
    last = min(survey.lengths[copy], survey.lengths[original] - offset) - survey.windows.width
    positions = places - survey.starts[copy]
    own = np.flatnonzero((positions >= 0) & (positions <= last))
    wanted = survey.starts[original] + offset + positions[own]
    other = np.searchsorted(places, wanted).clip(max=len(places) - 1)
    is_there = places[other] == wanted
    is_equal = is_there & (keys[own] == keys[other]).all(1)
    can_be = (is_there | by_content[own]) & (positions[own] <= last - survey.source.filler_reach)
    return positions[own[is_equal]], bool(is_equal[can_be].all())


def _described(
    survey: Survey, copy: int, original: int, offset: int, matched: NDArray[np.int64], is_whole: bool
) -> tuple[str, str]:
    streams, end = survey.streams, matched[-1] + survey.windows.width - 1 + (copy == original and offset == 1)
    both, one, other = streams.two(copy, original), streams.one(copy), streams.one(original)
    where = f"in sampled windows from its output {matched[0]:,} to its output {end:,}"
    if copy == original:
        what = "is stuck on one value" if offset == 1 else f"repeats itself {offset:,} outputs later"
        cause, detail = _CYCLE, f"{one} {what}, {where}."
    elif not is_whole:
        cause = _SHIFTED if offset else _SAME
        detail = f"{both} overlap in part: {one} repeats {other} at an offset of {offset:,}, {where}."
    elif offset:
        cause, detail = _SHIFTED, f"{both} overlap: {one} repeats {other} from output {offset:,} on."
    else:
        what = "give the same stream" if streams.noun == "seed" else "are the same"
        length = min(survey.lengths[copy], survey.lengths[original])
        cause, detail = _SAME, f"{both} {what}, over the {length:,} outputs that were compared."
    return cause, streams.sentence(detail)
