"""Periods of generators that are linear over GF(2), or whose lowest bit is."""

from collections.abc import Sequence

from mcvalidate.core.structure import BinaryLinear, LaggedSum
from mcvalidate.theory.equidistribution import dimensions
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
