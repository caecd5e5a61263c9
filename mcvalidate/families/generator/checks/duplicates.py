"""Find equal keys, and sort nearly uniform ones, in linear time.

On some processors np.sort takes 80 ns a key.
"""

from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.jit import i64, kernel, u64

_ODD = 0x9E3779B97F4A7C15
_FEW = 128  # keys, which are not worth another pass
_FULLEST_BUCKET = 32


def count_repeats(rows: Array) -> int:
    """How many items equal an earlier one in their row."""
    count = 0
    for row in rows:
        keys = np.sort(_maybe_repeated(row))
        count += int(np.count_nonzero(keys[1:] == keys[:-1]))
    return count


def _maybe_repeated(keys: Array) -> Array:
    """Every key that comes more than once, as often as it comes, and a few others."""
    multiplier = _ODD
    while (before := len(keys)) > _FEW:
        bits = before.bit_length() + 2
        keys = _sieve(keys, u64(multiplier), bits, np.zeros(1 << bits - 5, np.uint64), np.empty_like(keys))
        if len(keys) > before // 2:
            break
        multiplier = multiplier * _ODD % 2**64
    return keys


def sort_uniform(keys: Array, bits: int) -> Array:
    """A sorted copy of keys below 2^`bits`. It is right for any keys, and fast for uniform ones."""
    bucket_bits = min(len(keys).bit_length(), bits)
    ordered, starts = np.empty_like(keys), np.zeros(1 << bucket_bits, np.uint32)
    return ordered if _bucket_sort(keys, u64(bits - bucket_bits), starts, ordered) else np.sort(keys)


@kernel
def _sieve(keys: Array, multiplier: int, bits: int, table: Array, kept: Array) -> Any:
    """The keys that share one of 2^`bits` cells. A cell has a bit for one key, and above it one for more."""
    shift = u64(64 - bits)
    for key in keys:
        cell = (u64(key) * multiplier) >> shift
        once, word = u64(1) << ((cell << u64(1)) & u64(63)), table[cell >> u64(5)]
        table[cell >> u64(5)] = word | once | ((word & once) << u64(1))
    count = u64(0)
    for key in keys:
        cell = (u64(key) * multiplier) >> shift
        kept[count] = key
        count += (table[cell >> u64(5)] >> (((cell << u64(1)) & u64(63)) + u64(1))) & u64(1)
    return kept[: i64(count)]


@kernel
def _bucket_sort(keys: Array, shift: int, starts: Array, ordered: Array) -> bool:
    """False, with nothing sorted, if a bucket is so full that insertion would be slow."""
    for key in keys:
        starts[u64(key) >> shift] += 1
    total = fullest = 0
    for bucket in range(len(starts)):
        size = i64(starts[bucket])
        starts[bucket] = total
        total += size
        fullest = max(fullest, size)
    if fullest > _FULLEST_BUCKET:
        return False
    for key in keys:
        place = starts[u64(key) >> shift]
        ordered[place] = key
        starts[u64(key) >> shift] = place + 1
    for _ in range(2):  # without a branch, and it leaves little for the loop below
        largest = ordered[0]
        for index in range(1, len(ordered)):
            key = ordered[u64(index)]
            ordered[u64(index - 1)] = min(largest, key)
            largest = max(largest, key)
        ordered[len(ordered) - 1] = largest
    for index in range(1, len(ordered)):
        key, hole = ordered[u64(index)], index
        while hole and ordered[u64(hole - 1)] > key:
            ordered[u64(hole)] = ordered[u64(hole - 1)]
            hole -= 1
        ordered[u64(hole)] = key
    return True
