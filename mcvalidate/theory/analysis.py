"""Choose the theory that fits a generator's structure, and the part of it that a run can afford.

That part is judged by size and not by a clock, so that a seed fixes the report.
"""

from mcvalidate.core import protocols
from mcvalidate.theory import binary, congruential
from mcvalidate.theory.binary import leading_polynomial
from mcvalidate.theory.factoring import TooHard, is_mersenne_exponent
from mcvalidate.theory.inspection import Inspection
from mcvalidate.theory.polynomials import is_irreducible

_NO_THEORY = (
    "Theory gives no period here: this generator describes no congruential, linear or counting "
    "recurrence. `mcvalidate certify` looks for a cycle in its output."
)
_BITS = 128  # a period needs the factors of a number as long as the state
_FACTORED = (256, 512)  # 2^n - 1 is quick to factor for these n too
_TWISTER = 19937  # and needs no factoring if it is prime, though at this n the rest takes seconds
_COMPONENTS = 8
_TOO_LARGE = "Its theory would slow the run down. `mcvalidate inspect` works it out."


def analyse(described: object) -> Inspection:
    """What follows from the value of a generator's `structure()`. Anything else has no theory."""
    try:
        match described:
            case protocols.Congruential():
                return congruential.inspect_congruential(described)
            case protocols.MultipleRecursive():
                return congruential.inspect_recursive(described)
            case protocols.Combined():
                return congruential.inspect_combined(described)
            case protocols.MultiplyWithCarry():
                return congruential.inspect_carry(described)
            case protocols.BinaryLinear():
                return binary.inspect_linear(described)
            case protocols.LaggedSum():
                return binary.inspect_lagged(described)
            case protocols.Counter():
                return _inspect_counter(described)
    except TooHard as obstacle:
        return Inspection(notes=(f"The period is not known: {obstacle}.",))
    return Inspection(notes=(_NO_THEORY,))


def _inspect_counter(counter: protocols.Counter) -> Inspection:
    cut = f", cut into {counter.outputs} outputs" if counter.outputs > 1 else ""
    return Inspection(
        recurrence=f"a bijection of a {counter.bits}-bit counter{cut}",
        period=counter.outputs << counter.bits,
        full_period=True,
        maximal_period=True,
    )


def analyse_if_cheap(described: protocols.Structure) -> Inspection:
    return analyse(described) if _is_cheap(described) else Inspection(notes=(_TOO_LARGE,))


def _is_cheap(described: protocols.Structure) -> bool:
    """Up to 128 bits of modulus or state, in up to eight components, and some longer ones over GF(2).

    That covers every built-in generator at its defaults.
    """
    match described:
        case protocols.Congruential(m=m):
            return m <= 2**_BITS
        case protocols.MultipleRecursive(a, m):
            return len(a) * m.bit_length() <= _BITS
        case protocols.Combined(components):
            return len(components) <= _COMPONENTS and all(map(_is_cheap, components))
        case protocols.MultiplyWithCarry(a, bits):
            return a.bit_length() + bits <= _BITS
        case protocols.LaggedSum(long=long):
            return long <= _BITS
        case protocols.BinaryLinear(n) if n in _FACTORED:
            polynomial = leading_polynomial(described)
            return len(polynomial) == n + 1 and is_irreducible(polynomial, 2)
        case protocols.BinaryLinear(n):
            return n <= _BITS or (n <= _TWISTER and is_mersenne_exponent(n))
    return True
