"""What the estimates suggest about the source, in a hardware engineer's words. It decides nothing.

The lowest estimator is often only the most cautious one, so the causes are read from the samples.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from mcvalidate.noise.estimate import Estimate, Symbols, count_symbols
from mcvalidate.noise.estimators import Estimates
from mcvalidate.noise.scoring import longest_run

_SURE = 1e-9  # a cause is named only if chance would show as much with a smaller probability
_SLIGHT = 0.98  # and only if it leaves less than this fraction of the entropy
_PREDICTORS = ("lag", "multi-mcw", "multi-mmc")  # simplest first; LZ78Y finds little that MultiMMC does not
_NOTHING = (
    "No value is clearly more common than the rest, and no predictor of the samples clearly beats a "
    "blind guess. The estimators are cautious: a million ideal samples get about 80% to 95% of their "
    "width, and fewer get less."
)


def causes(samples: Symbols, bits: int, found: Estimates) -> list[str]:
    counts = count_symbols(samples)
    distinct = int(np.count_nonzero(counts))
    if distinct == 1:
        return ["Every sample is the same: the source is stuck, or it is not being read."]
    common = int(counts.max()) / len(samples)
    predictors = {name: estimate for name in _PREDICTORS if (estimate := found[name])}
    best_guess = max([common, *(estimate.hit_rate for estimate in predictors.values())])
    repeats = found["t-tuple"] or found["longest-repeated-substring"]
    return [
        *_long_repeat(samples, repeats.length if repeats else 0, best_guess),
        *_missing_values(samples, bits, distinct),
        *_bias(common, distinct, len(samples)),
        *_dependence(predictors, len(samples), common, best_guess),
    ] or [_NOTHING]


def _beats(rate: float, probability: float, n: int, tries: int = 1) -> bool:
    is_sure = tries * special.bdtrc(round(rate * n) - 1, n, probability) < _SURE
    return bool(is_sure and rate > probability**_SLIGHT)


def _long_repeat(samples: Symbols, length: int, best_guess: float) -> Iterator[str]:
    n = len(samples)
    equal, start = longest_run(samples[1:] == samples[:-1])
    if n * best_guess**equal < _SURE and equal >= length / 2:
        yield f"One value comes {equal + 1:,} times in a row, from sample {start + 1:,}: the source stalls."
    elif n * n * best_guess**length < _SURE:
        yield (
            f"A stretch of {length:,} samples occurs twice. That suggests a buffer that was read again, "
            "the same state after a reset, or a source that locks into a cycle."
        )


def _missing_values(samples: Symbols, bits: int, distinct: int) -> Iterator[str]:
    varying = int(np.bitwise_or.reduce(samples ^ samples[0]))
    stuck = [str(bit) for bit in range(bits) if not varying >> bit & 1]
    if stuck and bits * 0.5 ** (len(samples) - 1) < _SURE:
        which = (
            f"Bit {stuck[0]} never changes" if len(stuck) == 1 else f"Bits {', '.join(stuck)} never change"
        )
        yield f"{which} (of those assessed, from 0): a stuck line, or a signal that does not fill its range."
    values = 2 ** varying.bit_count()
    if distinct < values and values * (1 - 1 / values) ** len(samples) < _SURE:
        yield f"Only {distinct} of the {2**bits} possible values occur."


def _bias(common: float, distinct: int, n: int) -> Iterator[str]:
    if _beats(common, 1 / distinct, n, distinct):
        yield (
            f"The values are biased: the most common is {_percent(common)} of the samples, against "
            f"{_percent(1 / distinct)} if they were even. That alone limits the entropy to "
            f"{-math.log2(common):.3g} bits."
        )


def _dependence(predictors: dict[str, Estimate], n: int, common: float, best_guess: float) -> Iterator[str]:
    for name, estimate in predictors.items():
        is_among_best = estimate.hit_rate**_SLIGHT >= best_guess
        if is_among_best and _beats(estimate.hit_rate, common, n):
            guess, cause = _guess_and_cause(name, estimate.length)
            yield (
                f"{guess} is right {_percent(estimate.hit_rate)} of the time, against {_percent(common)} "
                f"for the most common value. That suggests {cause}."
            )
            return


def _guess_and_cause(name: str, length: int) -> tuple[str, str]:
    if name == "multi-mcw":
        return f"Guessing the most common of the last {length:,} samples", "a level that drifts"
    if name == "multi-mmc":
        last = "sample" if length == 1 else f"{length} samples"
        return f"Guessing from the last {last}", "a source with memory: a filter, or sampling too fast"
    if length == 1:
        return "Guessing the sample before", "sampling too fast, or a ready flag that is not polled"
    cause = f"a signal whose period divides {length}, or channels or the bytes of wider samples taking turns"
    return f"Guessing the sample {length} steps before", cause


def _percent(proportion: float) -> str:
    return f"{100 * proportion:.{3 if proportion < 0.999 else 6}g}%"
