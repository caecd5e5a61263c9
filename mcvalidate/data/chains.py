"""Many chains that started in the target, as the checks read them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mcvalidate.core.arguments import Array
from mcvalidate.data.features import Features

Cells = dict[str, Array]  # for each feature, the cell of each chain


@dataclass(frozen=True)
class Passage:
    before: Cells
    after: Cells
    steps: int


@dataclass(frozen=True)
class Walk:
    features: Features
    chains: int
    passages: Sequence[Passage]  # of all the chains, from the first step on; then of the few in the long run
    moved: Sequence[float]  # the share of the chains that had left their start, for each but the last passage
    frozen: Sequence[str] | None  # what no step changed; None if the target has one state
    paths: Mapping[str, Array]  # of some coordinates in the long run, with a row for each step


@dataclass(frozen=True)
class Moves:
    """One step from every state, by its row in the transition matrix."""

    before: Array
    after: Array
    matrix: Array


@dataclass(frozen=True)
class Ends:
    first: Array
    last: Array
    target: Any  # in a form that the sampler checks read, or None if there is only a way to start
