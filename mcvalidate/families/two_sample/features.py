"""The numbers that are read off structured draws, so that two samples of them can be compared.

- Of a record, or of a sequence that always has one length: each field or item.
- Of a set, of one of many strings, or of a sequence whose length varies: its length, each end, the first
  items, and an item at random and the next.
- Of any set or sequence: how often the commonest items occur.
- Of a string or any other object: its place among all the values, by their order or else their equality.
- Of a date or a time, its parts in the calendar. Of a long integer, a UUID or an address, its bytes.
- Of values of several sorts, or of a field that some draws lack: the sort, and then each of the above.

They are chosen from both samples pooled, in a way that does not depend on which draw is in which.
"""

import hashlib
import math
import pickle
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time
from ipaddress import IPv4Address, IPv6Address
from itertools import chain, compress, pairwise
from numbers import Integral, Number
from types import EllipsisType, NoneType
from typing import Any
from uuid import UUID

import numpy as np

from mcvalidate.runtime.records import WHOLE, Members, Record, leaves, sort_key
from mcvalidate.targets.by_example import Feature
from mcvalidate.targets.distribution import Array

_FEW = 256  # strings, which are only labels; and the fields of a record, beyond which it is a set of pairs
_COUNTED, _COUNTS = 128, 2**24  # the commonest items that are counted, and their counts in all the draws
# Levels of nesting. Beyond the first number a part that few draws have is only measured by its size, and
# beyond the second any is, since a tree has twice as many at each level.
_DEEP, _DEEPEST = 3, 8
_MODULUS = 15 * 2**20  # for the low digits of integers that a double cannot hold
_PLACES = 64  # the first items of a string or a ragged sequence, each of which is read by itself
_CLOCK = ("hour", "minute", "second", "microsecond")
_CALENDAR = {date: ("month", "day", "weekday"), time: _CLOCK, datetime: ("month", "day", "weekday", *_CLOCK)}
_MOST_COMPARED = 300  # values that can only be held against each other, one by one
_SORTS: dict[type, str] = {
    Record: "a record",
    Members: "a set",
    tuple: "a sequence",
    str: "a string",
    bytes: "bytes",
    NoneType: "None",
    EllipsisType: "absent",
}


@dataclass(frozen=True)
class _Part:
    """A place in a draw."""

    name: str = "the draw"
    level: int = 0
    is_an_item: bool = False  # of a collection, or within one

    def at(self, key: Any) -> "_Part":
        if key == WHOLE and not self.level:
            return self
        inner = f".{key}" if isinstance(key, str) and key.isidentifier() else f"[{_shown(key)!r:.40}]"
        name = f"({self.name}){inner}" if " " in self.name else self.name + inner
        if not self.level:
            name = key if isinstance(key, str) else f"item {_shown(key)!r:.40}"
        return _Part(name, self.level + 1, self.is_an_item)


class Features:
    def __init__(self, draws: list[Any], is_new: Array, rng: np.random.Generator) -> None:
        """`draws` are plain values, in a random order."""
        self._rng, self._count = rng, len(draws)
        self.unread: list[tuple[str, type]] = []  # the parts whose values cannot be told to be alike
        self.is_exact = True  # no part of any draw has been rounded
        found, varying = list[Feature](), dict[bytes, Feature]()
        for feature in self._of(draws, _Part()):
            column = feature.column
            shared = np.intersect1d(column[is_new], column[~is_new]) if feature.foreign else ()
            if feature.foreign and all((feature.labels or ())[code] is _NONE for code in shared):
                self.unread.append((feature.name, feature.foreign))
            elif column.min() != column.max():
                varying.setdefault(hashlib.blake2b(column.tobytes()).digest(), feature)
            else:
                found = found or [feature]
        self.all: list[Feature] = list(varying.values()) or found or [Feature("the draw", 0 * is_new)]

    def _of(self, values: Sequence[Any], part: _Part) -> Iterator[Feature]:
        by_type = {own: _sort_of(own) for own in set(map(type, values))}
        if "a number" in by_type.values() and any(value != value for value in values):
            sorts = ["NaN" if value != value else by_type[type(value)] for value in values]
        elif len(set(by_type.values())) == 1:
            yield from self._of_one_sort(values, next(iter(by_type.values())), part)
            return
        else:
            sorts = [by_type[type(value)] for value in values]
        labels, codes = np.unique(sorts, return_inverse=True)
        yield Feature(f"the type of {part.name}", codes, list(map(_Words, labels.tolist())))
        for code, sort in enumerate(labels.tolist()):
            own = list(compress(values, codes == code))
            yield from _filled(self._of_one_sort(own, sort, part), codes == code)

    def _of_one_sort(self, values: Sequence[Any], sort: str, part: _Part) -> Iterator[Feature]:
        deepest = _DEEP if 100 * len(values) < self._count else _DEEPEST
        if sort == "a number":
            column = _numbers(values)
            yield Feature(part.name, column, is_returned=True)
            if column.dtype.kind == "f" and all(isinstance(own, Integral) for own in values):
                remainders = np.array([int(own) % _MODULUS for own in values])
                yield Feature(f"{part.name} modulo {_MODULUS:,}", remainders, is_returned=True)
                yield from self._of_bytes(values, part)
            else:
                self.is_exact &= column.dtype.kind == "i"
        elif sort in ("None", "NaN", "absent"):
            yield Feature(part.name, np.zeros(len(values), np.int64))
        elif isinstance(values[0], tuple) and part.level >= deepest:
            self.is_exact &= not _has_fractions(values)
            yield Feature(f"the size of {part.name}", np.array([len(list(leaves(own))) for own in values]))
        elif sort == "a record":
            yield from self._of_records(values, part)
        elif sort == "a sequence" and len(set(map(len, values))) == 1:
            unread = len(self.unread)
            for place, items in enumerate(zip(*values, strict=True)):
                yield from self._of(items, part.at(place))
            if len(values[0]) > 2 and len(self.unread) == unread:
                yield from self._counts(values, part, is_set=False)
        elif sort in ("a sequence", "a set"):
            yield from self._of_collections(values, part, is_set=sort == "a set")
        elif (classes := _classes(values)) is None:
            self.unread.append((part.name, type(values[0])))
        else:
            types = set(map(type, values))
            foreign = type(values[0]) if len(types) > 1 or type(values[0]).__eq__ is object.__eq__ else None
            yield Feature(part.name, *classes, is_returned=True, foreign=foreign)
            if sort in ("a string", "bytes") and len(classes[1]) > _FEW and max(map(len, values)) > 1:
                yield from self._of_collections(values, part, is_set=False)
            elif types <= {UUID, IPv4Address, IPv6Address}:
                yield from self._of_bytes(values, part)
            for unit in _units(types):
                yield Feature(f"the {unit} of {part.name}", np.array([_unit(own, unit) for own in values]))

    def _of_bytes(self, values: Sequence[Any], part: _Part) -> Iterator[Feature]:
        numbers = [abs(int(own)) for own in values]
        size = max(numbers).bit_length() // 8 + 1
        table = np.frombuffer(b"".join(own.to_bytes(size, "little") for own in numbers), np.uint8)
        for at in range(0 if part.is_an_item else min(size, _PLACES)):
            name = f"bits {8 * at} to {8 * at + 7} of {part.name}"
            yield Feature(name, table[at::size].astype(np.int64), is_returned=True)

    def _of_records(self, records: Sequence[Record], part: _Part) -> Iterator[Feature]:
        keys = dict.fromkeys(key for record in records for key, _ in record)
        if len(keys) > _FEW and len(keys) * len(records) > 4 * sum(map(len, records)):
            yield from self._of_collections(records, part, is_set=True)
            return
        mappings = list(map(dict, records))
        for key in sorted(keys, key=lambda key: (key == WHOLE, sort_key(key))):
            yield from self._of([own.get(key, ...) for own in mappings], part.at(key))

    def _of_collections(self, values: Sequence[Any], part: _Part, is_set: bool) -> Iterator[Feature]:
        lengths = np.fromiter(map(len, values), np.int64, len(values))
        yield Feature(f"the {'size' if is_set else 'length'} of {part.name}", lengths)
        if not lengths.any():
            return
        own, sizes, unread = list(compress(values, lengths)), lengths[lengths > 0], len(self.unread)
        chance = self._rng.integers(sizes)
        places = {"the least member": 0 * sizes, "the greatest member": sizes - 1, "a random member": chance}
        if not is_set:
            places = {"the first item": 0 * sizes, "the last item": sizes - 1, "a random item": chance}
            places["the item after a random one"] = (chance + 1) % sizes
        for words, at in places.items():
            items = [value[place] for value, place in zip(own, at.tolist(), strict=True)]
            inner = _Part(f"{words} of {part.name}", part.level + (1 if at is chance else 3), is_an_item=True)
            yield from _filled(self._of(items, inner), lengths > 0)
        for place in range(1, 0 if is_set or part.is_an_item else min(int(np.median(lengths)), _PLACES)):
            inner = _Part(part.at(place).name, part.level + 3, is_an_item=True)
            items = [value[place] for value in values if len(value) > place]
            yield from _filled(self._of(items, inner), lengths > place)
        if len(self.unread) == unread:  # objects that each sampler has for itself would seem to differ
            yield from self._counts(values, part, is_set)

    def _counts(self, values: Sequence[Any], part: _Part, is_set: bool) -> Iterator[Feature]:
        """Only of what is not rounded, since equal numbers of two samplers may differ in their last digit."""
        if part.is_an_item:
            return
        name, lengths, items = part.name, list(map(len, values)), list(chain.from_iterable(values))
        try:
            counts = Counter(items)
        except TypeError:
            return
        if _has_fractions(counts):
            self.is_exact = False
            if all(isinstance(item, tuple) for item in counts):  # as an edge with its weight is
                kept = [not _has_fractions(column) for column in zip(*counts, strict=False)]
                whole = [[tuple(compress(item, kept)) for item in own] for own in values]
                yield from self._counts(whole, part, is_set) if any(kept) else ()
            return
        commonest = counts.most_common(min(_COUNTED, _COUNTS // self._count))
        common = {item: code for code, (item, count) in enumerate(commonest) if count > 1}
        codes = np.fromiter((common.get(item, len(common)) for item in items), np.int64, len(items))
        cells = np.repeat(np.arange(len(values)), lengths) + codes * len(values)
        table = np.bincount(cells, minlength=(len(common) + 1) * len(values)).reshape(-1, len(values))
        if not is_set:
            distinct = [len(set(own)) for own in values]
            yield Feature(f"the number of distinct items of {name}", np.array(distinct))
            repeats = [sum(one == other for one, other in pairwise(own)) for own in values]
            yield Feature(f"the number of items of {name} that equal the one before", np.array(repeats))
        for item, code in common.items():
            yield Feature(f"how often {name} has {_shown(item)!r:.40}", table[code])


def _sort_of(own: type) -> str:
    if issubclass(own, Number | np.bool_):
        return "a number"
    return _SORTS.get(own, "another object")  # two implementations may each have a class of their own


def _units(types: set[type]) -> tuple[str, ...]:
    shared = (units for sort, units in _CALENDAR.items() if all(issubclass(own, sort) for own in types))
    return max(shared, key=len, default=())


def _unit(moment: Any, unit: str) -> Any:
    """Equal moments have equal parts, in whichever time zones they are given."""
    if isinstance(moment, datetime) and moment.tzinfo:
        moment = moment.astimezone(UTC)
    return moment.weekday() if unit == "weekday" else getattr(moment, unit)


def _has_fractions(values: Iterable[Any]) -> bool:
    return any(isinstance(leaf, float | np.floating) and leaf % 1 for leaf in leaves(tuple(values)))


def _numbers(values: Sequence[Any]) -> Array:
    """Integers, unless some are fractions or are too large to be held exactly."""
    try:
        column = np.array(values, dtype=np.float64)
    except OverflowError:
        column = np.array([math.log2(abs(int(own)) + 1) * (-1 if own < 0 else 1) for own in values])
    is_whole = np.abs(column).max() <= 2**53 and not (column % 1).any()
    return column.astype(np.int64) if is_whole else column


def _filled(features: Iterator[Feature], is_present: Array) -> Iterator[Feature]:
    """The draws that lack the part get a middle value of the others."""
    for feature in features:
        if is_present.all():
            yield feature
            continue
        filler = np.sort(feature.column)[len(feature.column) // 2]
        if feature.foreign:  # a value that both samples then have would make them seem alike
            labels = [*(feature.labels or ()), _NONE]
            feature, filler = replace(feature, labels=labels), len(labels) - 1
        column = np.full(len(is_present), filler)
        column[is_present] = feature.column
        shown = repr(feature.labels[filler]) if feature.labels else f"{filler:.6g}"
        name = feature.name.partition(" (taken as ")[0] + f" (taken as {shown:.40} where there is none)"
        yield replace(feature, name=name, column=column)


def _classes(values: Sequence[Any]) -> tuple[Array, list[Any]] | None:
    """A number for each value, and the value that each number stands for. None if they show too little.

    Values that have no order must recur: at most half may be distinct, and at most 300 if they have no hash.
    """
    try:
        distinct = list(dict.fromkeys(values))
    except TypeError:
        return _by_comparing(values)
    try:
        distinct.sort()
    except TypeError:  # they stay in the order in which they came, which is random
        distinct = list(dict.fromkeys(values))
        if 2 * len(distinct) > len(values):
            return None
    codes = {value: code for code, value in enumerate(distinct)}
    return np.fromiter(map(codes.__getitem__, values), np.int64, len(values)), list(map(_shown, distinct))


def _by_comparing(values: Sequence[Any]) -> tuple[Array, list[Any]] | None:
    """For objects that have no hash. Equal pickles spare most of the comparisons."""
    distinct: list[Any] = []
    known: dict[bytes, int] = {}
    codes = np.empty(len(values), np.int64)
    try:
        for place, value in enumerate(values):
            if (key := pickle.dumps(value)) not in known:
                known[key] = next((at for at, own in enumerate(distinct) if own == value), len(distinct))
                distinct += [value] * (known[key] == len(distinct))
            if len(distinct) > min(_MOST_COMPARED, len(values) // 2) or len(known) > 16 * _MOST_COMPARED:
                return None
            codes[place] = known[key]
    except Exception:  # it cannot be pickled, or its equality is no truth value
        return None
    return codes, list(map(_shown, distinct))


class _Words(str):
    __repr__ = str.__str__


_NONE = _Words("nothing")


def _shown(value: Any) -> Any:
    """For a report. The default repr has an address, which would differ from run to run."""
    if isinstance(value, tuple):
        return type(value)(map(_shown, value))
    if isinstance(value, date | time):
        return _Words(value.isoformat())
    return _Words(f"one {type(value).__name__}") if type(value).__repr__ is object.__repr__ else value


def marks_of(draws: list[Any]) -> Array | None:
    """A number for each draw, equal only for equal draws. None if they have no hash."""
    known: dict[Any, int] = {}
    try:
        return np.array([known.setdefault(draw, len(known)) for draw in draws])
    except TypeError:
        return None
