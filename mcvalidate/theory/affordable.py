"""The theory that a run can afford, judged by size and not by a clock, so that a seed fixes the report."""

from mcvalidate.core import structure
from mcvalidate.theory.analysis import analyse
from mcvalidate.theory.binary import leading_polynomial
from mcvalidate.theory.factoring import is_mersenne_exponent
from mcvalidate.theory.inspection import Inspection
from mcvalidate.theory.polynomials import is_irreducible

_BITS = 128  # a period needs the factors of a number as long as the state
_FACTORED = (256, 512)  # 2^n - 1 is quick to factor for these n too
_TWISTER = 19937  # and needs no factoring if it is prime, though at this n the rest takes seconds
_COMPONENTS = 8
_TOO_LARGE = "Its theory would slow the run down. `mcvalidate inspect` works it out."


def analyse_if_cheap(described: structure.Structure) -> Inspection:
    return analyse(described) if _is_cheap(described) else Inspection(notes=(_TOO_LARGE,))


def _is_cheap(described: structure.Structure) -> bool:
    match described:
        case structure.Congruential(m=m):
            return m <= 2**_BITS
        case structure.MultipleRecursive(a, m):
            return len(a) * m.bit_length() <= _BITS
        case structure.Combined(components):
            return len(components) <= _COMPONENTS and all(map(_is_cheap, components))
        case structure.MultiplyWithCarry(a, bits):
            return a.bit_length() + bits <= _BITS
        case structure.LaggedSum(long=long):
            return long <= _BITS
        case structure.BinaryLinear(n) if n in _FACTORED:
            polynomial = leading_polynomial(described)
            return len(polynomial) == n + 1 and is_irreducible(polynomial, 2)
        case structure.BinaryLinear(n):
            return n <= _BITS or (n <= _TWISTER and is_mersenne_exponent(n))
    return True
