"""Where a search of parameters looks first: ends, the values at which algorithms switch, and between."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mcvalidate.families.parametric.axes import NEIGHBOUR, Axis, Choices, Range, varying

_GOLDEN = (5**0.5 - 1) / 2
_NEAR_ZERO = (1e-9, 1e-17)  # the second is lost when it is added to 1
_ORDINARY = (0.5, 5.0)
_MOST_COMBINATIONS = 4096


def landmarks(axis: Range, rng: np.random.Generator) -> list[float]:
    """The likeliest places of a fault first."""
    largest = max(abs(axis.low), abs(axis.high))
    least = min(abs(axis.low), abs(axis.high)) if 0 not in axis else min(1e-3, largest / 10)

    def powers(base: int) -> list[float]:
        exponents = range(math.floor(math.log(least, base)), math.ceil(math.log(largest, base)) + 1)
        return [sign * base**power for power in exponents for sign in (1, -1)]

    def neighbours(values: Sequence[float]) -> list[float]:
        if axis.integer:
            return [value + step for value in values for step in (-1, 1)]
        return [float(f"{value * (1 + step):.12g}") for value in values for step in (-NEIGHBOUR, NEIGHBOUR)]

    near_zero = [sign * size for size in _NEAR_ZERO for sign in (1, -1)]
    tiers = [[0, 1, -1, 0.5, 2], neighbours([1, -1]) + near_zero, powers(10), powers(2)]
    tiers += [neighbours([axis.low, axis.high, 0.5, 2]), neighbours(powers(10)), neighbours(powers(2))]
    ordered = [axis.low, axis.high, *(tier[at] for tier in tiers for at in rng.permutation(len(tier)))]
    return list(dict.fromkeys(axis.nearest(value) for value in ordered if value in axis))


def design(axes: Sequence[Axis], rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    """Points without end, unless there are few. Any first part of them is a good search."""
    names, moving = [axis.name for axis in axes], varying(axes)
    line = moving[0] if len(moving) == 1 else None
    rows = _along(axes, line, rng) if isinstance(line, Range) else _across(axes, rng)
    if math.prod(map(_size, axes)) <= _MOST_COMBINATIONS:  # then none is left out, if there are points enough
        every = list(itertools.product(*map(_every, axes)))
        shuffled = (every[at] for at in rng.permutation(len(every)))
        rows = itertools.chain(itertools.islice(rows, len(every)), shuffled)
    return (dict(zip(names, row, strict=True)) for row in rows)


def _size(axis: Axis) -> float:
    if isinstance(axis, Choices):
        return len(axis.values)
    return axis.high - axis.low + 1 if axis.integer else math.inf


def _every(axis: Axis) -> Sequence[Any]:
    return axis.values if isinstance(axis, Choices) else range(int(axis.low), int(axis.high) + 1)


def _along(axes: Sequence[Axis], axis: Range, rng: np.random.Generator) -> Iterator[Sequence[Any]]:
    """Two landmarks, and then a value in the widest gap that is left."""
    marks, start = iter(landmarks(axis, rng)), rng.random()
    for turn in itertools.count():
        for value in [*itertools.islice(marks, 2), _between(axis, (start + turn * _GOLDEN) % 1, turn)]:
            yield [own.values[0] if isinstance(own, Choices) else value for own in axes]


def _between(axis: Range, share: float, turn: int) -> float:
    """Every fourth is even in the value itself, which the scale crowds into its ends."""
    if turn % 4 == 3:
        value = axis.nearest(axis.low * (1 - share) + axis.high * share)
        return value if axis.integer else axis.tidy(value, 3)
    return axis.value(share)


def _across(axes: Sequence[Axis], rng: np.random.Generator) -> Iterator[Sequence[Any]]:
    """By turns a corner, a point with one parameter that is not ordinary, and a point anywhere."""
    marks = [list(axis.values) if isinstance(axis, Choices) else landmarks(axis, rng) for axis in axes]
    ends = [own if isinstance(axis, Choices) else own[:2] for axis, own in zip(axes, marks, strict=True)]
    corners = list(itertools.islice(itertools.product(*ends), _MOST_COMBINATIONS))
    unseen_corners = (corners[at] for at in rng.permutation(len(corners)))
    unseen_marks = [itertools.cycle(own) for own in marks]

    def anywhere(index: int) -> Any:
        axis, own, toss = axes[index], marks[index], rng.random()
        if isinstance(axis, Range) and toss < 0.5:
            return _between(axis, rng.random(), int(rng.integers(4)))
        return own[rng.integers(len(ends[index]) if toss < 0.7 else len(own))]

    for turn in itertools.count():
        yield from itertools.islice(unseen_corners, 1)
        row = [_ordinary(axis, rng) for axis in axes]
        row[turn % len(axes)] = next(unseen_marks[turn % len(axes)])
        yield row
        row = [anywhere(index) for index in range(len(axes))]
        yield _levelled(axes, row, rng) if turn % 4 == 3 else row


def _ordinary(axis: Axis, rng: np.random.Generator) -> Any:
    if isinstance(axis, Choices):
        return axis.values[rng.integers(len(axis.values))]
    low, high = (axis.place(axis.nearest(end)) for end in _ORDINARY)
    if axis.integer or low == high or axis.high <= 1:
        low, high = 0.25, 0.75
    return axis.value(rng.uniform(low, high))


def _levelled(axes: Sequence[Axis], row: list[Any], rng: np.random.Generator) -> list[Any]:
    """Equal parameters often have a branch of their own."""
    leader = int(rng.integers(len(axes)))
    if not isinstance(axes[leader], Range):
        return row
    value = row[leader]
    pairs = zip(axes, row, strict=True)
    return [axis.nearest(value) if isinstance(axis, Range) and value in axis else own for axis, own in pairs]
