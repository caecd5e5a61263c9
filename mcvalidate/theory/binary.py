"""Generators that are linear over GF(2): their periods, and their dimensions of equidistribution k(v).

Over a period, the leading v bits of k consecutive outputs take every value equally often exactly when
no linear relation ties those kv bits. So k(v) is the least degree of a polynomial relation among the
v bit sequences: a Hermite-Padé problem, solved here one order at a time.
"""

from collections.abc import Sequence

import numpy as np

from mcvalidate.core.jit import kernel, u64
from mcvalidate.core.protocols import BinaryLinear, LaggedSum, Words
from mcvalidate.theory.factoring import TooHard
from mcvalidate.theory.inspection import Condition, Inspection
from mcvalidate.theory.polynomials import is_irreducible, minimal_polynomial, order

_MAX_TERMS_SHOWN = 12


def leading_polynomial(generator: BinaryLinear) -> list[int]:
    """The minimal polynomial of the leading bit."""
    return minimal_polynomial(word >> (generator.word_bits - 1) for word in generator.words.tolist())


def inspect_linear(generator: BinaryLinear) -> Inspection:
    n = generator.state_bits
    polynomial = leading_polynomial(generator)
    whole = len(polynomial) - 1 == n  # then it is the characteristic polynomial
    tail = polynomial.index(1)
    period, irreducible, notes = _order(polynomial[tail:])
    if tail or not whole:
        irreducible = False
    if not whole and generator.word_bits > 1:
        period, notes = None, ["The period is not known: the leading bit follows only a part of the state."]
    primitive = _primitive(period, irreducible, n)
    if generator.scrambled:
        notes.append(
            "The output is a non-linear function of the state, so equidistribution is given for the "
            "first word of the state instead."
        )
    terms = _written(polynomial)
    return Inspection(
        recurrence=f"linear over GF(2), with {n} bits of state; the minimal polynomial {terms}",
        period=period,
        start=None if irreducible or period is None else generator.start,
        tail=tail,
        full_period=primitive,
        maximal_period=primitive,
        conditions=_conditions("the characteristic polynomial", n, irreducible, primitive),
        state_bits=n,
        primitive=primitive,
        equidistribution=dimensions(generator) if primitive else (),
        notes=tuple(notes),
    )


def inspect_lagged(generator: LaggedSum) -> Inspection:
    """With a primitive trinomial of degree above 2, each further bit doubles the period (Brent)."""
    short, long, bits = generator.short, generator.long, generator.bits
    polynomial = [int(exponent in (0, long - short, long)) for exponent in range(long + 1)]
    period, irreducible, notes = _order(polynomial)
    primitive = _primitive(period, irreducible, long)
    if period is not None and not primitive:
        notes.append(f"The period is not known; that of the lowest bit of x divides {period}.")
    return Inspection(
        recurrence=f"x[n] = (x[n-{short}] + x[n-{long}]) mod 2^{bits}",
        period=(2**long - 1) << (bits - 1) if primitive else None,
        full_period=primitive if bits == 1 else False,
        maximal_period=primitive,
        conditions=_conditions(f"x^{long} + x^{long - short} + 1", long, irreducible, primitive),
        primitive=primitive,
        notes=(*notes, "Whatever the period, each x is the sum of two earlier ones."),
    )


def _order(polynomial: Sequence[int]) -> tuple[int | None, bool | None, list[str]]:
    """The order and whether it is irreducible, as far as they can be found, and why not if not."""
    irreducible = None
    try:
        irreducible = is_irreducible(polynomial, 2)
        return order(polynomial, 2), irreducible, []
    except TooHard as obstacle:
        return None, irreducible, [f"The period is not known: {obstacle}."]


def _primitive(period: int | None, irreducible: bool | None, degree: int) -> bool | None:
    if irreducible is False:
        return False
    return None if period is None else period == 2**degree - 1


def _conditions(name: str, n: int, irreducible: bool | None, primitive: bool | None) -> tuple[Condition, ...]:
    return (
        Condition(f"{name} is irreducible", irreducible),
        Condition(f"it is primitive: x has order 2^{n} - 1", primitive),
    )


def _written(polynomial: Sequence[int]) -> str:
    exponents = [exponent for exponent, coefficient in enumerate(polynomial) if coefficient]
    if len(exponents) > _MAX_TERMS_SHOWN:
        return f"has degree {exponents[-1]} and {len(exponents)} terms"
    return "is " + " + ".join({0: "1", 1: "x"}.get(e, f"x^{e}") for e in reversed(exponents))


def dimensions(generator: BinaryLinear) -> tuple[int, ...]:
    """k(1), k(2), ... for a generator of full period."""
    n, width = generator.state_bits, generator.word_bits
    series = np.zeros((width + 1, 2 * n // 64 + 1), np.uint64)
    series[0, 0] = 1  # multiples of this row cancel the terms that come before a relation takes hold
    for v in range(1, width + 1):
        bits = np.zeros(64 * series.shape[1], np.uint8)
        bits[: 2 * n] = generator.words[: 2 * n] >> u64(width - v) & u64(1)
        series[v] = np.packbits(bits, bitorder="little").view("<u8")
    return tuple(
        _least_degree(series[: v + 1, : (n + n // v) // 64 + 1].copy(), n) for v in range(1, width + 1)
    )


@kernel
def _least_degree(residuals: Words, state_bits: int) -> int:
    rows, size = residuals.shape
    degrees = np.zeros(rows, np.int64)
    degrees[0] = 1
    solved = 0
    # A relation that holds for `state_bits` steps holds for ever.
    while solved < state_bits + degrees.min() and solved < 64 * size:
        first, bit = solved // 64, u64(1) << u64(solved % 64)
        pivot = -1
        for row in range(rows):
            if residuals[row, first] & bit and (pivot < 0 or degrees[row] < degrees[pivot]):
                pivot = row
        source = residuals[pivot, first:]
        for row in range(rows):
            if row != pivot and residuals[row, first] & bit:
                target = residuals[row, first:]
                for i in range(len(source)):
                    target[i] ^= source[i]
        carry = u64(0)
        for i in range(len(source)):  # times x: so some row always has the next bit set
            source[i], carry = source[i] << u64(1) | carry, source[i] >> u64(63)
        degrees[pivot] += 1
        solved += 1
    return degrees.min()
