"""How a generator describes its recurrence, through an optional `structure()` method, for `inspect`."""

from dataclasses import dataclass

from mcvalidate.core.protocols import Words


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
