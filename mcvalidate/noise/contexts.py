"""The predictors that learn what follows each context: MultiMMC and LZ78Y (6.3.9 and 6.3.10).

A context is the last 1 to 16 symbols. It predicts its most frequent successor, and the highest of those
that tie. Contexts of bits index a table, and others are hashed. `repeat` is the length of the longest
tuple that occurs twice: a longer context never predicts, and only takes up room.
"""

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.jit import i64, kernel, u32, u64
from mcvalidate.noise.estimate import Estimate, Symbols
from mcvalidate.noise.scoring import Hits, follow_leader, packed, prediction_estimate

_LONGEST = 16  # as many bytes as two words hold
_SLOT_BITS = 18  # well over two slots for each context that the standard allows
_FIRST_MULTIPLIER = u64(0x9E3779B97F4A7C15)
_SECOND_MULTIPLIER = u64(0xC2B2AE3D27D4EB4F)
_ONCE = 256  # a successor's rank is its count in these units, plus its symbol
# By order, the bytes of the recent word and of the older one that are in the context.
_MASKS = np.array([divmod(256**order - 1, 2**64)[::-1] for order in range(_LONGEST + 1)], np.uint64)
_STRIDE = 256  # positions between tests of whether the longer contexts still matter


def multi_mmc(
    symbols: Symbols, alphabet: int, repeat: int, longest: int = _LONGEST, most_entries: int = 100_000
) -> Estimate | None:
    """Follows the best of the Markov models of each order. An entry is a context with one successor."""
    predictions = len(symbols) - 2
    if predictions < 2:
        return None

    def hits_of(order: int) -> Hits:
        if alphabet == 2:
            return _markov_hits_of_bits(symbols, order, most_entries)
        return _hashed_hits(symbols, order, order, repeat, most_entries, *_tables(most_entries, alphabet))

    orders = range(1, min(longest, repeat + 1) + 1)
    hits, order = follow_leader([packed(map(hits_of, orders))], orders)
    return prediction_estimate(hits, predictions, alphabet, order)


def lz78y(
    symbols: Symbols, alphabet: int, repeat: int, longest: int = _LONGEST, most_contexts: int = 65_536
) -> Estimate | None:
    """Follows the context whose best successor has the highest count, and the longest of those that tie."""
    predictions = len(symbols) - longest - 1
    if predictions < 2:
        return None
    if alphabet == 2:
        hits = _dictionary_hits_of_bits(symbols, longest, most_contexts)
    else:
        any_entries = most_contexts * alphabet
        hits = _hashed_hits(symbols, 1, longest, repeat, any_entries, *_tables(most_contexts, alphabet))
    return prediction_estimate(hits, predictions, alphabet)


def _tables(contexts: int, alphabet: int) -> tuple[NDArray[np.uint64], NDArray[np.uint32]]:
    """Keys and counts. NumPy's zeros take no memory until they are used, unlike those made in a kernel."""
    return np.zeros((contexts + 1, 3), np.uint64), np.zeros((contexts + 1, alphabet), np.uint32)


@kernel
def _markov_hits_of_bits(bits: Symbols, order: int, most_entries: int) -> Hits:
    hits = np.zeros(len(bits), np.bool_)
    counts = np.zeros(2 << order, np.uint32)
    mask = u64(len(counts) - 1)
    entry = u64(0)  # the context, then its successor
    entries = 0
    for position in range(len(bits)):
        bit = u64(bits[position])
        entry = (entry << u64(1) | bit) & mask
        if position < order:
            continue
        count = counts[entry]
        hits[position] = (count > 0) & (count + bit > counts[entry ^ u64(1)])
        if entries == most_entries:
            counts[entry] = count + u32(count > 0)
        else:
            counts[entry] = count + u32(1)
            entries += count == 0
    return hits


@kernel
def _dictionary_hits_of_bits(bits: Symbols, longest: int, most_contexts: int) -> Hits:
    """A long context counts some of what its last bit counts, so it can only win a tie.

    Once all eight triples have been counted, it counts less for good, and order 1 alone decides.
    """
    hits = np.zeros(len(bits), np.bool_)
    counts = np.zeros((2 << longest, 2), np.uint32)
    history = contexts = 0
    orders = longest
    for position in range(len(bits)):
        bit = bits[position]
        best_count, prediction = 0, False
        for order in range(orders if position >= longest else 0, 0, -1):
            context = u64(1 << order | history & (1 << order) - 1)  # a leading 1 marks its length
            zeros, ones = counts[context, 0], counts[context, 1]
            count = max(zeros, ones)
            if count > best_count:
                best_count, prediction = count, ones >= zeros
            if count > 0 or contexts < most_contexts:
                contexts += count == 0
                counts[context, bit] += u32(1)
        hits[position] = (best_count > 0) & (prediction == bit)
        history = history << 1 | bit
        if orders > 1 and position % _STRIDE == 0 and counts[2:8].all():
            orders = 1
    return hits


@kernel
def _hashed_hits(
    symbols: Symbols,
    shortest: int,
    longest: int,
    repeat: int,
    most_entries: int,
    keys: NDArray[np.uint64],
    counts: NDArray[np.uint32],
) -> Hits:
    """Contexts are numbered from 1. The best successor's count is in `best`, so most never touch `counts`.

    The steps are closures, because numba would count references to every array that a helper is given.
    """
    hits = np.zeros(len(symbols), np.bool_)
    slots = np.zeros(1 << _SLOT_BITS, np.uint32)
    best = np.zeros(len(keys), np.int64)

    def slot_of(key: tuple[int, int, int]) -> int:
        """The one that has this context, or else the empty one that it would take."""
        mixed = key[0] * _FIRST_MULTIPLIER + (key[1] + key[2]) * _SECOND_MULTIPLIER
        slot = (mixed ^ mixed >> u64(32)) * _FIRST_MULTIPLIER >> u64(64 - _SLOT_BITS)
        while slots[slot]:
            known = slots[slot]
            if (keys[known, 0] == key[0]) & (keys[known, 1] == key[1]) & (keys[known, 2] == key[2]):
                break
            slot = (slot + u64(1)) % u64(1 << _SLOT_BITS)
        return slot

    def count(context: int, symbol: int, has_room: bool) -> bool:
        """Returns whether that took a new entry."""
        rank = best[context]
        if rank == 0 or rank % _ONCE == symbol:
            best[context] = (rank | symbol) + _ONCE
            return rank == 0
        before = i64(counts[context, symbol])
        if before or has_room:
            counts[context, symbol] = before + 1
            counts[context, rank % _ONCE] = rank // _ONCE
            best[context] = max(rank, (before + 1) * _ONCE + symbol)
        return has_room and before == 0

    recent = older = u64(0)
    contexts = entries = 0
    for position in range(len(symbols)):
        symbol = symbols[position]
        prediction = 0
        is_full = contexts == len(keys) - 1 or entries == most_entries
        first = min(longest, repeat) if is_full else longest
        for order in range(first if position >= longest else 0, shortest - 1, -1):
            key = recent & _MASKS[u64(order), 0], older & _MASKS[u64(order), 1], u64(order)
            slot = slot_of(key)
            if not slots[slot] and contexts < len(keys) - 1 and entries < most_entries:
                contexts += 1
                slots[slot] = contexts
                keys[contexts, 0], keys[contexts, 1], keys[contexts, 2] = key
            context = slots[slot]
            if context:
                if best[context] // _ONCE > prediction // _ONCE:
                    prediction = best[context]
                entries += count(context, symbol, entries < most_entries)
        hits[position] = (prediction > 0) & (prediction % _ONCE == symbol)
        older = older << u64(8) | recent >> u64(56)
        recent = recent << u64(8) | u64(symbol)
    return hits
