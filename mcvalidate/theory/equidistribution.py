"""The dimension of equidistribution k(v) of a GF(2)-linear generator.

Over a period, the leading v bits of k consecutive outputs take every value equally often exactly when
no linear relation ties those kv bits. So k(v) is the least degree of a polynomial relation among the
v bit sequences: a Hermite-Padé problem, solved here one order at a time.
"""

import numpy as np

from mcvalidate.core.jit import kernel, u64
from mcvalidate.core.protocols import Words
from mcvalidate.core.structure import BinaryLinear


def dimensions(generator: BinaryLinear) -> tuple[int, ...]:
    """k(1), k(2), ... for a generator of full period."""
    n, width = generator.state_bits, generator.word_bits
    series = np.zeros((width + 1, 2 * n // 64 + 1), np.uint64)
    series[0, 0] = 1  # multiples of this row cancel the terms that come before a relation takes hold
    for v in range(1, width + 1):
        bits = np.zeros(64 * series.shape[1], np.uint8)
        bits[: 2 * n] = generator.words[: 2 * n] >> u64(width - v) & u64(1)
        series[v] = np.packbits(bits, bitorder="little").view("<u8")
    return tuple(
        _least_degree(series[: v + 1, : (n + n // v) // 64 + 1].copy(), n) for v in range(1, width + 1)
    )


@kernel
def _least_degree(residuals: Words, state_bits: int) -> int:
    rows, size = residuals.shape
    degrees = np.zeros(rows, np.int64)
    degrees[0] = 1
    solved = 0
    # A relation that holds for `state_bits` steps holds for ever.
    while solved < state_bits + degrees.min() and solved < 64 * size:
        first, bit = solved // 64, u64(1) << u64(solved % 64)
        pivot = -1
        for row in range(rows):
            if residuals[row, first] & bit and (pivot < 0 or degrees[row] < degrees[pivot]):
                pivot = row
        source = residuals[pivot, first:]
        for row in range(rows):
            if row != pivot and residuals[row, first] & bit:
                target = residuals[row, first:]
                for i in range(len(source)):
                    target[i] ^= source[i]
        carry = u64(0)
        for i in range(len(source)):  # times x: so some row always has the next bit set
            source[i], carry = source[i] << u64(1) | carry, source[i] >> u64(63)
        degrees[pivot] += 1
        solved += 1
    return degrees.min()
