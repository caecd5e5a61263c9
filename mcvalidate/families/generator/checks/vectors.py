"""Vector operations for kernels, which numba cannot make from a loop. LLVM splits them to fit the processor.

A mask has one bit for each of 64 items, the first lowest. Nothing here checks an array's bounds.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

LANES = 64
COUNTED_WORDS = 128
_WORD, _LANE_INDEX = ir.IntType(64), ir.IntType(32)
_ROW = ir.VectorType(_WORD, 8)


def _load(context: Any, builder: Any, array_type: Any, array: Any, index: Any, shape: Any = None) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    shape = shape or ir.VectorType(context.get_data_type(array_type.dtype), LANES)
    return builder.load(builder.bitcast(builder.gep(data, [index]), shape.as_pointer()), align=1)


def _in_every_lane(builder: Any, word: Any, shape: Any) -> Any:
    item = builder.trunc(word, shape.element) if shape.element.width < 64 else word
    first = builder.insert_element(shape(ir.Undefined), item, _LANE_INDEX(0))
    return builder.shuffle_vector(first, shape(ir.Undefined), ir.VectorType(_LANE_INDEX, LANES)(None))


@intrinsic
def equal_mask(_: Any, array: Any, first: Any, second: Any) -> Any:
    """Which of the items from `first` on equal those from `second` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        ours, theirs = (_load(context, builder, array, args[0], index) for index in args[1:])
        return builder.bitcast(builder.icmp_unsigned("==", ours, theirs), _WORD)

    return numba.uint64(array, numba.int64, numba.int64), generate


@intrinsic
def range_mask(_: Any, array: Any, first: Any, low: Any, reach: Any) -> Any:
    """Which of the items from `first` on lie from `low` to `low + reach`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        items = _load(context, builder, array, args[0], args[1])
        lows, reaches = (_in_every_lane(builder, word, items.type) for word in args[2:])
        return builder.bitcast(builder.icmp_unsigned("<=", builder.sub(items, lows), reaches), _WORD)

    return numba.uint64(array, numba.int64, numba.uint64, numba.uint64), generate


@intrinsic
def word_at(_: Any, array: Any, first: Any) -> Any:
    """The 64 bits that start at this item, aligned or not."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _load(context, builder, array, args[0], args[1], _WORD)

    return numba.uint64(array, numba.int64), generate


@intrinsic
def count_places(_: Any, words: Any, first: Any, out: Any, at: Any) -> Any:
    """Count the ones at each place of 128 words. Byte j of `out[at + i]` gets those of bit 8 j + i."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        starts = (builder.add(args[1], _WORD(start)) for start in range(0, COUNTED_WORDS, 8))
        digits = _binary_sum(builder, [_load(context, builder, words, args[0], at, _ROW) for at in starts])
        counts = [_in_bytes(builder, digits, place) for place in range(8)]
        while len(counts) > 1:  # each round halves the vectors, and each element then sums twice as many
            counts = [_neighbours_added(builder, *counts[at : at + 2]) for at in range(0, len(counts), 2)]
        data = context.make_array(out)(context, builder, args[2]).data
        builder.store(counts[0], builder.bitcast(builder.gep(data, [args[3]]), _ROW.as_pointer()), align=1)
        return context.get_dummy_value()

    return numba.void(words, numba.int64, out, numba.int64), generate


def _binary_sum(builder: Any, rows: list[Any]) -> list[Any]:
    """The binary digits, the lowest first, of how many rows have each bit set: a tree of full adders."""
    digits = []
    while rows:
        carries = []
        while len(rows) > 1:
            a, b, c = rows.pop(), rows.pop(), rows.pop() if rows else _ROW(None)
            either = builder.xor(a, b)
            rows.insert(0, builder.xor(either, c))
            carries.append(builder.or_(builder.and_(a, b), builder.and_(either, c)))
        digits.append(rows[0])
        rows = carries
    return digits


def _in_bytes(builder: Any, digits: list[Any], place: int) -> Any:
    """In each byte, the number whose digits are at this place of it."""
    number = _ROW(None)
    for power, digit in enumerate(digits):
        shift = builder.lshr if place > power else builder.shl
        moved = shift(digit, _ROW([abs(place - power)] * 8))
        number = builder.or_(number, builder.and_(moved, _ROW([0x0101010101010101 << power] * 8)))
    return number


def _neighbours_added(builder: Any, first: Any, second: Any) -> Any:
    places = (ir.VectorType(_LANE_INDEX, 8)(list(range(start, 16, 2))) for start in (0, 1))
    return builder.add(*(builder.shuffle_vector(first, second, chosen) for chosen in places))
