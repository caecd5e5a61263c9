"""What a generator and a stream check must offer, and how a generator's `structure()` describes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from mcvalidate.core.result import Evidence

if TYPE_CHECKING:
    from mcvalidate.core.block import Block

Words = NDArray[np.uint64]


@runtime_checkable
class Generator(Protocol):
    """Claims to give independent integers, uniform from `low` to `high`, both included."""

    low: int
    high: int

    def fill(self, out: Words) -> None:
        """Write the next `len(out)` outputs. The stream must not depend on how it is cut up."""


class StreamCheck(Protocol):
    """An accumulator in bounded memory.

    It may also have `cause` and `affects` (plain words for a failure), `finished` (it wants no more
    data) and `rules_out(alpha)` (the smallest defect that a pass excludes).
    """

    needs: int  # `results` is called only after this many words

    def update(self, block: "Block") -> None:
        """Take in the next block, which other checks read too and which must not be changed."""

    def results(self) -> Sequence[Evidence]:
        """The evidence from all blocks so far. How many items there are must not depend on the data."""


@dataclass(frozen=True)
class Congruential:
    """x <- (a x + c) mod m, from `start`."""

    a: int
    c: int
    m: int
    start: int = 1
    scrambled: bool = False  # the output is a non-linear function of x, not its leading digits


@dataclass(frozen=True)
class MultipleRecursive:
    """x[n] = (a[0] x[n-1] + ... + a[k-1] x[n-k]) mod m, for a prime m below 2^64."""

    a: tuple[int, ...]
    m: int


@dataclass(frozen=True)
class Combined:
    """The sum of ±x/m over the components, mod 1. Their moduli are distinct primes and any c is 0."""

    components: tuple[Congruential, ...] | tuple[MultipleRecursive, ...]


@dataclass(frozen=True)
class MultiplyWithCarry:
    """carry, x <- divmod(a x + carry, 2^bits), from `start` = carry 2^bits + x."""

    a: int
    bits: int
    start: int = 1


@dataclass(frozen=True)
class LaggedSum:
    """x[n] = (x[n-short] + x[n-long]) mod 2^bits, from a state that is not all even; long is above 2."""

    short: int
    long: int
    bits: int


@dataclass(frozen=True, eq=False)
class BinaryLinear:
    """A state and an output that are linear over GF(2). The recurrence is recovered from `words`."""

    state_bits: int
    word_bits: int
    words: Words  # at least 2 * state_bits consecutive outputs
    scrambled: bool = False  # the real output is not linear, so `words` follows one word of the state
    start: str | None = None  # names the state that `words` began from, in case the period depends on it


@dataclass(frozen=True)
class Counter:
    """A bijection of a counter that takes all 2^bits values, cut into `outputs` words for each."""

    bits: int
    outputs: int = 1


Structure = (
    Congruential | MultipleRecursive | Combined | MultiplyWithCarry | LaggedSum | BinaryLinear | Counter
)
