"""Many chains that started in the target, as the checks read them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcvalidate.core.arguments import Array
from mcvalidate.core.digits import shown
from mcvalidate.families.kernel.features import Features

Cells = dict[str, Array]  # for each feature, the cell of each chain


@dataclass(frozen=True)
class OneChain:
    """The kernel works on one state, and does something else to that state in a batch."""

    alone: float  # the proportion of its steps that move a single state
    together: float  # and a state in a batch


@dataclass(frozen=True, kw_only=True)
class Stepped:
    one_chain: OneChain | None = None


@dataclass(frozen=True)
class Passage:
    """Where some chains started, and where they were after so many steps."""

    edges: Mapping[str, Array]  # of each feature's cells
    before: Cells
    after: Cells
    steps: int

    @property
    def chains(self) -> int:
        return len(next(iter(self.before.values())))

    def level(self, name: str, cell: int) -> str:
        """The lower end of a cell, in words."""
        ends = [-np.inf, *self.edges[name], np.inf]
        return shown(ends[cell], np.ptp(self.edges[name]) / 10)

    def table(self, name: str) -> Array:
        return transitions(self.before[name], self.after[name], len(self.edges[name]) + 1)

    def crossings(self, name: str) -> tuple[Array, Array]:
        """How many chains crossed each bin edge of a feature upwards, and how many downwards."""
        below = self.table(name).cumsum(axis=0).cumsum(axis=1)
        stayed = below.diagonal()[:-1]
        return below[:-1, -1] - stayed, below[-1, :-1] - stayed


def in_steps(steps: int) -> str:
    return f"{steps:,} step{'s' * (steps != 1)}"


def transitions(before: Array, after: Array, size: int) -> Array:
    return np.bincount(before.astype(np.int64) * size + after, minlength=size * size).reshape(size, size)


@dataclass(frozen=True)
class Walk(Stepped):
    features: Features
    chains: int
    passages: Sequence[Passage]  # of all the chains, from the first step on; then of the few in the long run
    moved: float  # the proportion of chains that left their start in the first step
    frozen: Sequence[str] | None  # what no step changed beyond rounding; None if the target has one state
    paths: Mapping[str, Array]  # of some coordinates in the long run, with a row for each step
    # `Features.drift` over all the steps, and then over each group's first, since a group may share its scan.
    drift: Array
    stuck: bool = False  # every coordinate that varies is frozen
    may_move: bool = False  # though stuck, it changed a state by rounding or may move too rarely to be seen


@dataclass(frozen=True)
class Averages:
    """Each has a row for each score and a column for each chain, and all three have the same mean."""

    steps: int
    along: Array  # the mean over the steps
    first: Array
    fresh: Array | None = None  # the mean over exact draws that no chain started from

    def gaps(self, own: float, rows: Any = slice(None)) -> Array:
        """The paths against a mix of their `own` starts and the fresh draws. Each gap is within ±1."""
        gaps = self.along[rows] - np.float32(own) * self.first[rows]
        return gaps if self.fresh is None else gaps - np.float32(1 - own) * self.fresh[rows]


@dataclass(frozen=True)
class Paths(Stepped):
    features: Features
    runs: Sequence[Averages]
    # The squared changes in each score's total, over the sum of those of each chain: 1 if chains are
    # independent, and less if they swap states.
    independence: Array


@dataclass(frozen=True)
class Moves(Stepped):
    """One step from every state, by its row in the transition matrix."""

    before: Array
    after: Array
    matrix: Array
    labels: Sequence[Any]  # of its rows


@dataclass(frozen=True)
class Part:
    """The whole state, or one of its names."""

    name: str
    first: Array
    last: Array
    target: Any  # in a form that the sampler checks read


@dataclass(frozen=True)
class Ends(Stepped):
    parts: Sequence[Part]  # none if there is only a way to start
