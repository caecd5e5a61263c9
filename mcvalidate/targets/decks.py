"""The uniform distribution on the orders of a deck, or of a shoe of several equal decks."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy import special

from mcvalidate.core.errors import ImpossibleOutput
from mcvalidate.core.verdict import checked_integer
from mcvalidate.targets.distribution import Array, Precision
from mcvalidate.targets.model import Game, Target, View
from mcvalidate.targets.possible_values import expect_shape, impossible
from mcvalidate.targets.scipy_distributions import discrete_uniform
from mcvalidate.targets.tables import tabulated
from mcvalidate.targets.vectors import left_out, spread, unviewed

_DIGITS = 16  # the digits of a permutation's Lehmer code that are tested
RANKED = 8  # up to this many items, every order is counted by itself
CYCLES = "the number of cycles"
_CAUSE = (
    "A swap with a place from the wrong range, too few passes, or a sort by keys that tie or by coin tosses."
)
_LOST = "A swap that overwrites an item, or items that are drawn with replacement."
_UNEVEN = f"{_LOST} If a card is meant to recur, as a joker does, give each copy its own number."
_TIES = 0x73686F65  # the seed that orders equal cards where no generator is given


class _Items:
    """Those of the very first draw, which every later one must have too."""

    def __init__(self, size: int) -> None:
        self.size, self.all, self.distinct = size, np.zeros(0), np.zeros(0)
        self._labels: Sequence[str] = ()

    @property
    def copies(self) -> int:
        return self.size // len(self.distinct)

    def codes(self, block: Array) -> Array:
        """Each item as its rank among the distinct ones, or -1 if it is none of them."""
        rows = self._rows(block)
        if not len(self.all):
            self.all = np.sort(rows[0])
            self.distinct = np.unique(self.all)
        first, last = self.distinct[[0, -1]]
        if (
            rows.dtype.kind in "iu"
            and self.all.dtype.kind in "iu"
            and int(last) - int(first) < len(self.distinct)
            and first <= rows.min(initial=first) <= rows.max(initial=first) <= last
        ):
            return np.subtract(rows, first, dtype=np.int16, casting="unsafe", order="C")
        codes = np.searchsorted(self.distinct, rows)
        return np.where(self.distinct.take(codes, mode="clip") == rows, codes, -1).astype(np.int16, order="C")

    def named(self, items: Array) -> Array:
        """As the user wrote them, if they were read as the codes of labels."""
        return np.array(self._labels)[items] if self._labels else items

    def checked(self, block: Array) -> Array:
        from mcvalidate.targets.orders import are_incomplete

        codes = self.codes(block)
        is_even = len(self.distinct) > 1 and np.array_equal(self.all, self.distinct.repeat(self.copies))
        if (off := are_incomplete(codes, self.copies) | (not is_even)).any():
            is_shoe = is_even and self.copies > 1
            decks = f"{self.copies} decks of {len(self.distinct)}" if is_shoe else self.size
            orders = f"{decks} distinct items, which are {_listed(self.named(self.all))} in the first draw"
            first, rows = int(off.argmax()), self._rows(block)
            items, counts = np.unique(rows[first], return_counts=True)
            odd = int((counts - self.copies * np.isin(items, self.distinct)).argmax())
            times = "once" if counts[odd] == 1 else f"{counts[odd]} times"
            raise impossible(
                "support",
                f"{off.sum():,} of {len(off):,} draws lie outside the support, the orders of {orders}: one "
                f"has {self.named(items).tolist()[odd]!r:.40} {times}, and is "
                f"{_listed(self.named(rows[first]))}",
                _LOST if is_even else _UNEVEN,
            )
        return codes

    def orders(self, codes: Array, rng: np.random.Generator) -> Array:
        """Equal cards are told apart at random, which makes a uniform shoe a uniform permutation."""
        if self.copies == 1:
            return codes
        return _inverse(np.argsort(codes + rng.random(codes.shape), axis=1))

    def _rows(self, block: Array) -> Array:
        if block.dtype.kind == "U" and block.ndim == 1 and all(len(word) == self.size for word in block):
            block = np.array(list(map(list, block)))
        if block.shape[1:2] == (self.size,) and block[:1, :1].size > 1:  # each has a rank and a suit, say
            parts = block.astype(str).reshape(len(block), self.size, -1).transpose(2, 0, 1)
            block = reduce(lambda one, other: np.char.add(np.char.add(one, " "), other), parts)
        rows = expect_shape(block, (self.size,))
        return rows.astype(str) if rows.dtype.kind == "O" else rows

    def in_words(self, draws: Array, labels: Sequence[str]) -> str:
        """Unless they count from 0. An off-by-one would look the same."""
        self._labels = labels
        try:
            self.checked(draws[:1])
        except ImpossibleOutput:  # projecting them says what is wrong
            return ""
        listed = _listed(self.named(self.distinct))
        if self.copies > 1:
            return f", taken from the first draw to be {self.copies} decks of {listed}"
        if labels:
            return f", taken from the first draw to be {listed}"
        if self.all.tolist() == list(range(self.size)):
            return ""
        return f", taken from the first draw to be {listed} and not 0 to {self.size - 1}"


def permutations(size: Any) -> Target:
    """Every order of so many items, such as numbers or letters, is equally likely."""
    size = checked_integer("the number of items", size, 2, 10**4)
    viewed, digits, items = spread(size), spread(size - 1, _DIGITS), _Items(size)
    cycles, rises, item = _cycles_pmf(size), _rises_pmf(size), discrete_uniform(0, size - 1)
    tables = {
        "the number of fixed points": _fixed_points_pmf(size),
        CYCLES: cycles,
        "the parity": np.array([0.5, 0.5]),
        "the number of rises": rises,
        "the number of rises of the inverse": rises,
    }
    # The Lehmer code: how many later items are smaller.
    views = [
        View(f"the rank of item {i} among the later ones", discrete_uniform(0, size - 1 - i), 0, True)
        for i in digits
    ]

    def in_place(index: int) -> View:
        return View(f"the item in place {index}", item, 0)

    views += map(in_place, viewed)
    views += [View(name, tabulated(pmf, error=1e-13), 0) for name, pmf in tables.items()]
    views.append(View("the step between neighbours, modulo the size", discrete_uniform(1, size - 1), 0))
    if size <= RANKED:
        views.append(View("the order's index", discrete_uniform(0, math.factorial(size) - 1), 0))

    def project(block: Array, _: Precision, rng: np.random.Generator) -> list[Array]:
        from mcvalidate.targets.orders import structure

        x = items.orders(items.checked(block), rng)
        by_place, (fixed, count, *rising) = np.ascontiguousarray(x.T), structure(x)
        lehmer = [(by_place[i + 1 :] < by_place[i]).sum(axis=0, dtype=np.int16) for i in digits]
        each, place = np.arange(len(x)), rng.integers(size - 1, size=len(x))
        values = [*lehmer, *by_place[viewed], fixed, count, count % 2, *rising]
        values.append((x[each, place + 1] - x[each, place]) % size)
        if size <= RANKED:
            values.append(np.array([math.factorial(size - 1 - i) for i in digits]) @ np.array(lehmer))
        return [own.astype(np.int64) for own in values]

    ties = np.random.default_rng(_TIES)

    def ranks(block: Array) -> Array:
        return items.orders(items.codes(block), ties).astype(np.int64)

    def draw(rng: np.random.Generator, n: int) -> Array:
        return rng.permuted(np.tile(np.arange(size), (n, 1)), axis=1)

    def game() -> Game:
        count = math.factorial(size) // math.factorial(items.copies) ** len(items.distinct)
        return Game(count, items.codes, "deck", items.named(items.distinct).tolist(), steps)

    def steps(draws: Array) -> tuple[Array, Target]:
        x = items.orders(items.codes(draws), ties)
        return np.take_along_axis(_inverse(x[:-1]), x[1:], axis=1), permutations(size)

    return Target(
        f"the uniform distribution on the orders of {size} items",
        views,
        project,
        draw=draw,
        inferred=items.in_words,
        unviewed=unviewed(left_out(size), ranks, in_place, item.at),
        cause=_CAUSE,
        game=game,
    )


def naive_shuffles(size: int) -> list[Array]:
    """The probability of each item in each place, if every place in turn is swapped with any at all.

    The places may be taken from either end, and the result may be an order or its inverse.
    """
    table = np.eye(size)
    for place in range(size):
        table, held = table + (table[place] - table) / size, table.mean(axis=0)
        table[place] = held
    return [table, table.T, table[::-1, ::-1], table.T[::-1, ::-1]]


def _inverse(orders: Array) -> Array:
    inverse = np.empty(orders.shape, np.int16)
    np.put_along_axis(inverse, orders, np.arange(orders.shape[1], dtype=np.int16), axis=1)
    return inverse


def _listed(items: Array) -> str:
    names = [f"{item!r:.20}" for item in items.tolist()]
    return ", ".join(names if len(names) <= RANKED else [*names[:3], "...", *names[-2:]])


def _fixed_points_pmf(size: int) -> Array:
    inverse_factorials = np.exp(-special.gammaln(np.arange(size + 1) + 1))
    deranged = np.cumsum(inverse_factorials * (-1.0) ** np.arange(size + 1))
    return inverse_factorials * deranged[::-1]


def _cycles_pmf(size: int) -> Array:
    pmf = np.ones(1)
    for item in range(1, size + 1):
        pmf = np.convolve(pmf, [1 - 1 / item, 1 / item])[:200]
    return pmf


def _rises_pmf(size: int) -> Array:
    """The Eulerian numbers, as probabilities."""
    pmf = np.ones(1)
    for items in range(2, size + 1):
        rises = np.arange(items)
        pmf = ((rises + 1) * np.r_[pmf, 0] + (items - rises) * np.r_[0, pmf]) / items
    return pmf
