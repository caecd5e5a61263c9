"""The estimators that invert one statistic (6.3.1 to 6.3.4). Each gives None for too little data."""

import math

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.jit import i64, kernel, u64
from mcvalidate.noise.estimate import (
    Estimate,
    Symbols,
    Z,
    count_symbols,
    entropy_of,
    solve_decreasing,
    upper_bound,
)

_MARKOV_LENGTH = 128
_BLOCK_BITS = 6
_BLOCK_VALUES = 2**_BLOCK_BITS
_DEPENDENCE_FACTOR = 0.5907  # the distances are not independent, which narrows the spread of their mean
_NEGLIGIBLE = 1e-20


def most_common_value(symbols: Symbols) -> Estimate:
    """From the proportion of the most common symbol."""
    proportion = int(count_symbols(symbols).max()) / len(symbols)
    return Estimate(entropy_of(upper_bound(proportion, len(symbols))), proportion)


def collision(bits: Symbols) -> Estimate | None:
    """From the mean number of bits until a value comes again, which is 2 + 2p(1 - p)."""
    count, total = _collision_times(bits)
    if count < 2:
        return None
    threes = total / count - 2  # each time is 2 or 3
    error = math.sqrt(threes * (1 - threes) / (count - 1))
    least_threes = min(max(threes - Z * error, 0.0), 0.5)
    return Estimate(entropy_of(0.5 + math.sqrt(0.25 - least_threes / 2)))


def markov(bits: Symbols) -> Estimate:
    """From the most likely 128 bits of a first-order Markov chain fitted to the data."""
    ones = np.count_nonzero(bits) / len(bits)
    steps = count_symbols(2 * bits[:-1] + bits[1:])[:4].reshape(2, 2)
    (p00, p01), (p10, p11) = steps / steps.sum(axis=1, keepdims=True).clip(1)
    half = _MARKOV_LENGTH // 2
    most_likely = max(
        (1 - ones) * p00 ** (_MARKOV_LENGTH - 1),
        (1 - ones) * p01**half * p10 ** (half - 1),
        (1 - ones) * p01 * p11 ** (_MARKOV_LENGTH - 2),
        ones * p10 * p00 ** (_MARKOV_LENGTH - 2),
        ones * p10**half * p01 ** (half - 1),
        ones * p11 ** (_MARKOV_LENGTH - 1),
        2.0**-_MARKOV_LENGTH,
    )
    return Estimate(entropy_of(most_likely) / _MARKOV_LENGTH)


def compression(bits: Symbols, training: int = 1000) -> Estimate | None:
    """From the mean logarithm of the distance between equal 6-bit blocks: Maurer's universal statistic."""
    blocks = len(bits) // _BLOCK_BITS
    tested = blocks - training
    if tested < 2:
        return None
    logs = np.log2(np.arange(blocks + 1).clip(1))
    total, squares = _log_distances(bits, logs, training)
    mean = total / tested
    deviation = _DEPENDENCE_FACTOR * math.sqrt(squares / (tested - 1) - mean**2)

    def expected_mean(p: float) -> float:
        """If one block has probability p, and the others share the rest."""
        others = _BLOCK_VALUES - 1
        rest = others * _expected_total((1 - p) / others, logs, training)
        return (_expected_total(p, logs, training) + rest) / tested

    p = solve_decreasing(expected_mean, mean - Z * deviation / math.sqrt(tested), 1 / _BLOCK_VALUES)
    return Estimate(entropy_of(p) / _BLOCK_BITS)


@kernel
def _collision_times(bits: Symbols) -> tuple[int, int]:
    """The number of collision times, and their sum."""
    count = position = 0
    while position + 1 < len(bits):
        time = 2 + i64(bits[u64(position)] != bits[u64(position + 1)])
        if position + time > len(bits):
            break
        count += 1
        position += time
    return count, position


@kernel
def _log_distances(bits: Symbols, logs: NDArray[np.float64], training: int) -> tuple[float, float]:
    """The sum of the logarithms, and that of their squares."""
    last_seen = np.zeros(_BLOCK_VALUES, np.int64)
    total = squares = 0.0
    for number in range(1, len(logs)):
        block = 0
        for place in range(_BLOCK_BITS):
            block = 2 * block + bits[u64((number - 1) * _BLOCK_BITS + place)]
        if number > training:
            log = logs[number - last_seen[block]]
            total += log
            squares += log * log
        last_seen[block] = number
    return total, squares


@kernel
def _expected_total(z: float, logs: NDArray[np.float64], training: int) -> float:
    """What a block of probability z adds to the sum: the standard's G(z), gathered by distance."""
    blocks = len(logs) - 1
    total, absent = 0.0, 1.0
    for distance in range(1, blocks + 1):
        comes_again = z * z * (blocks - max(distance, training))
        comes_first = z if distance > training else 0.0
        total += logs[distance] * absent * (comes_again + comes_first)
        absent *= 1 - z
        if absent < _NEGLIGIBLE:
            break
    return total
