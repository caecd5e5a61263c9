"""Reduce rows of probabilities or logits, with the index that was drawn from each. No row is sorted."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.errors import InputError
from mcvalidate.core.jit import summing_kernel
from mcvalidate.families.conditional.data import LAGS, Draws
from mcvalidate.targets.distribution import SINGLE_EPS, ULPS, FloatType
from mcvalidate.targets.possible_values import refuse
from mcvalidate.targets.tensors import to_numpy

_BLOCK = 2**16  # entries that are worked on together, so that they stay in the cache
_FLOOR = 1e-30  # of a row's largest probability. Anything less counts as 0
_RAREST = 14  # a log probability is clipped where all that lie beyond have a probability of e to minus this
_MASKED = math.log(2 * _FLOOR)
_HALF_ULP = 2.0**-25  # a cumulative sum in float32 may lose so much of each term
_BINS, _SLOTS = 64, 65  # of a row's histogram, narrow among the likely tokens. The last is for masked ones
_STEPS, _ONE, _RUN = 1024, 2**39, 1024  # in a unit of log p; what counts a token; and tokens binned at once
_HALF = FloatType("float16", 2.0**-10, 2.0**-14, 65504.0)
_BRAIN = FloatType("bfloat16", 2.0**-7, 2.0**-126, 3.39e38)
_SINGLE = FloatType("float32", SINGLE_EPS, 2.0**-126, 3.4e38)
_DOUBLE = FloatType("float64", 2.0**-52, 2.0**-1022, 1.79e308)
_WORST_SUM = 0.02  # by which probabilities may miss 1


@dataclass(frozen=True)
class Rows:
    values: Any  # an array of any library, with the tokens along its last axis
    type: FloatType | None  # None for whole numbers, which are weights
    are_logits: bool
    are_inputs: bool = False  # the sampler saw these very numbers, so they are not its logits rounded


class Tally:
    """What lasts from one batch to the next: the sums for each token, the last draws, and room to work in."""

    def __init__(self) -> None:
        self.tokens, self.earlier = np.zeros((3, 0)), np.zeros(0, np.int64)
        self.memory = 0  # how many draws `earlier` must keep
        self._room = np.empty((2, 0), np.float32)

    def buffers(self, n: int, k: int) -> Array:
        if k > self.tokens.shape[1]:  # rows may differ in length
            self.tokens = np.pad(self.tokens, ((0, 0), (0, k - self.tokens.shape[1])))
        if n * k > self._room.shape[1]:
            self._room = np.empty((2, n * k), np.float32)
        return self._room[:, : n * k].reshape(2, n, k)


def reduce_tokens(
    draws: Array, rows: Rows, tally: Tally, steps: Array, noise: np.random.Generator, fitted: int
) -> Draws:
    """`steps` has, for each draw, the size of the batch before its own, and `fitted` is that of the head."""
    (n, k), values = rows.values.shape, rows.values
    refuse(draws != np.rint(draws), draws, "non-integer", "are not whole numbers")
    refuse((draws < 0) | (draws >= k), draws, "support", f"are not indices from 0 to {k - 1:,}")
    draws, fitted, span = draws.astype(np.int64), min(fitted, n), math.log(k) + _RAREST
    others = _neighbours(draws, tally.earlier, [0, *LAGS, steps, -1], k)
    tally.earlier = np.concatenate([tally.earlier, draws])[-max(tally.memory, *LAGS) :]
    found, logs, peaks = np.empty((n, 8)), np.empty(others.shape), np.empty(n)
    bins, size = np.empty((fitted, 2, _BINS), np.float32), max(1, _BLOCK // k)
    for start in range(0, n, size):
        at = slice(start, min(start + size, n))
        weights, scores = tally.buffers(at.stop - start, k)
        peaks[at] = _fill(to_numpy(values[at]), rows.are_logits, weights, scores)
        logs[at] = scores[np.arange(len(scores))[:, None], others[at]]
        _scan(weights, scores, draws[at], span, found[at], bins[at], tally.tokens)
    total, before, above, greater, equal, mean, second, lost = found.T
    sizes = bins[:, 0].copy()
    masses = sizes * np.exp(bins[:, 1] / np.maximum(sizes, 1) / -_STEPS)
    ratios, uniform = np.exp(logs), noise.random((2, n))
    probabilities = ratios / total[:, None]
    variance, own = np.maximum(second - mean**2, 0), equal * probabilities[:, 0]
    residuals = np.where(others < 0, np.nan, np.maximum(logs, -span) - mean[:, None])
    kind, misfit = (rows.type or _DOUBLE, 0.0) if rows.are_logits else _rounding(rows, peaks * total)
    centre = mean + (peaks if rows.are_logits and not rows.are_inputs else 0)
    leak = misfit + (0 if rows.are_logits else k * kind.tiny * kind.eps / 2)
    # Errors e in the logs move a total variation of at most half their root mean square.
    relative = kind.eps * (1 if kind.eps > SINGLE_EPS else ULPS) * (2 + np.sqrt(centre**2 + variance)) / 4
    slack = relative + leak + lost * (kind.eps >= SINGLE_EPS)
    excluded = logs[:, 0] <= _MASKED
    columns = {
        "index": before + uniform[0] * probabilities[:, 0],
        "likely": above + uniform[1] * own,
        "residual": residuals[:, 0].astype(np.float32),
        "variance": variance.astype(np.float32),
        "span": np.full(n, span, np.float32),
        "slack": slack.astype(np.float32),
        "relative": relative.astype(np.float32),
        "excluded": excluded,
        "leak": np.full(n, leak, np.float32),
    }
    head = {
        "shifted": residuals[:, [0, 1, -1, -2]],
        "scale": variance,
        "masses": masses / masses.sum(axis=1, keepdims=True),
        "sizes": sizes,
        "greater": greater,
        "rank": greater + np.floor(uniform[1] * equal),
        "above": above,
        "own": own,
        "ratio": ratios[:, 0],
    }
    # Of several tokens that tie for the top, one counts.
    top = _events((greater + uniform[1] * equal < 1)[:, None], 1 / total[:, None])
    repeats = _events(others[:, 1:-1] == draws[:, None], probabilities[:, 1:-1], others[:, 1:-1] >= 0)
    return Draws(
        columns,
        {"entropy": (np.log(total) - mean).astype(np.float32)},
        {name: column[:fitted] for name, column in head.items()} if fitted else {},
        {"top": top, "repeats": repeats},
        f"of {k:,} {'logits' if rows.are_logits else 'probabilities'} in {kind.name}",
        f"token {draws[excluded][0]:,}" if excluded.any() else "",
    )


def masked(rows: Rows) -> Array:
    """Which tokens have probability 0."""
    values = to_numpy(rows.values).reshape(-1, rows.values.shape[-1])
    weights, scores = np.empty((2, *values.shape), np.float32)
    _fill(values, rows.are_logits, weights, scores)
    return scores <= _MASKED


def _neighbours(draws: Array, earlier: Array, lags: list[Any], k: int) -> Array:
    """The draw so many places before each, or -1 if there is none that its row has."""
    known = np.concatenate([[-1], earlier, draws, [-1]]).astype(np.int64)
    places = (1 + len(earlier) + np.arange(len(draws)))[:, None] - np.column_stack(np.broadcast_arrays(*lags))
    return np.where(known < k, known, -1)[places.clip(0)]


def _events(happened: Array, probabilities: Array, counted: Any = True) -> Array:
    terms = (happened, probabilities, probabilities**2, np.ones_like(probabilities))
    return np.array([np.sum(term * counted, axis=0) for term in terms])


def _fill(block: Array, are_logits: bool, weights: Array, scores: Array) -> Array:
    """Each probability over its row's largest, and the log of that. Returns the rows' largest entries."""
    block = block.astype(np.float32) if block.dtype == np.float16 or block.dtype.kind != "f" else block
    peaks = block.max(axis=1, keepdims=True)
    if not np.isfinite(peaks).all():
        raise InputError(f"a row of the target is not a distribution: its largest entry is {peaks.sum()}")
    if are_logits:
        np.subtract(block, peaks, out=scores)
        np.exp(np.maximum(scores, math.log(_FLOOR), out=scores), out=weights)
    elif block.min() < 0 or peaks.min() == 0:
        seen = f"the entry {block.min():.3g}" if block.min() < 0 else "only zeros"
        raise InputError(
            f"a row of probabilities has {seen}. For logits or log probabilities, give logits=True"
        )
    else:
        np.divide(block, peaks, out=weights)
        np.log(np.maximum(weights, _FLOOR, out=weights), out=scores)
    return peaks[:, 0]


def _rounding(rows: Rows, sums: Array) -> tuple[FloatType, float]:
    """The type in which probabilities were rounded, and an error that their sums show beyond that.

    Probabilities that were converted from a coarser type are recognised by their bits. Logits are not.
    """
    if (kind := rows.type) is None:
        return _DOUBLE, 0.0
    worst, k = int(np.abs(sums - 1).argmax()), rows.values.shape[1]
    miss, row = abs(sums[worst] - 1), to_numpy(rows.values[worst]).astype(float)
    if abs(row.sum() - 1) > 64 * kind.eps:  # they may have been converted from a coarser type
        single = row.astype(np.float32)
        if (single == row).all():
            is_brain, is_half = not (single.view(np.uint32) % 2**16).any(), (row.astype("f2") == row).all()
            coarser = _BRAIN if is_brain else _HALF if is_half else _SINGLE
            kind = max(kind, coarser, key=lambda own: own.eps)
    if miss <= ULPS * max(kind.eps, SINGLE_EPS) + k * min(kind.eps, SINGLE_EPS) / 2:
        return kind, 0.0
    if miss > _WORST_SUM:
        raise InputError(
            f"a row of probabilities sums to {sums[worst]:.6g}, not to 1: divide each row by its sum, "
            "or give logits=True if these are logits"
        )
    return kind, 2 * miss


@summing_kernel
def _scan(
    weights: Array, scores: Array, draws: Array, span: float, found: Array, bins: Array, tokens: Array
) -> None:
    """Each row's sums go to `found`, and its histogram to `bins` if there is room. `tokens` is added to."""
    k, clip = weights.shape[1], np.float32(-span)
    counts, means, squares = tokens[0], tokens[1], tokens[2]
    packed = np.empty(4 * _SLOTS, np.int64)
    places, codes = np.empty(_RUN, np.uint32), np.empty(_RUN, np.int64)
    for i in range(len(weights)):
        row, logs, drawn = weights[i], scores[i], draws[i]
        own, total, before, above, first, second, lost = row[drawn], 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for j in range(k):
            weight, score = np.float64(row[j]), np.float64(max(logs[j], clip))
            total += weight
            first += weight * score
            second += weight * score * score
            above += weight if row[j] > own else 0.0
        for j in range(drawn):
            before += row[j]
        greater = equal = 0
        for j in range(k):
            greater += row[j] > own
            equal += row[j] == own
            probability = row[j] * (1 / total)
            means[j] += probability
            squares[j] += probability * probability
            lost += probability if probability < _HALF_ULP else _HALF_ULP
        counts[drawn] += 1
        found[i, 0], found[i, 1], found[i, 2], found[i, 3] = total, before / total, above / total, greater
        found[i, 4], found[i, 5], found[i, 6], found[i, 7] = equal, first / total, second / total, lost
        if i >= len(bins):
            continue
        # One integer holds a bin's count and the sum of its logs. Four copies keep the additions independent.
        for b in range(len(packed)):
            packed[b] = 0
        for start in range(0, k, _RUN):
            run = logs[start : start + _RUN]
            for j in range(len(run)):
                place = min(np.int32(np.float32(11) * np.sqrt(-run[j])), np.int32(_BINS - 1))
                places[j] = (place if run[j] > _MASKED else _BINS) + (j & 3) * _SLOTS
                codes[j] = _ONE + np.int32(np.float32(0.5) - run[j] * np.float32(_STEPS))
            for j in range(len(run)):
                packed[places[j]] += codes[j]
        for b in range(_BINS):
            code = packed[b] + packed[b + _SLOTS] + packed[b + 2 * _SLOTS] + packed[b + 3 * _SLOTS]
            bins[i, 0, b], bins[i, 1, b] = code // _ONE, code % _ONE
