"""The minimal polynomial of a bit sequence, and the order of a polynomial over a prime field."""

import functools
import math
from collections.abc import Iterable, Sequence

import numpy as np
from flint import nmod_poly

from mcvalidate.core.jit import helper, kernel, u64
from mcvalidate.core.protocols import Words
from mcvalidate.theory.factoring import TooHard, factorise_power_less_one, is_mersenne_exponent

MAX_FACTORED_DEGREE = 2048
_MAX_WORD_OPERATIONS = 5 * 10**9  # mt19937 needs a sixth of this


def minimal_polynomial(bits: Iterable[int]) -> list[int]:
    """Berlekamp-Massey over GF(2). Coefficients, lowest first; exact given twice the degree in bits."""
    connection, spare, length, window = 1, 1, 0, 0
    for seen, bit in enumerate(bits):
        window = window << 1 | bit
        spare <<= 1
        if (connection & window).bit_count() % 2:
            corrected = connection ^ spare
            if 2 * length <= seen:
                spare, length = connection, seen + 1 - length
            connection = corrected
    return [int(digit) for digit in format(connection, f"0{length + 1}b")]


def order(coefficients: Sequence[int], p: int) -> int:
    """The least e for which the polynomial divides x^e - 1 mod p. Its constant term must not be 0."""
    degree = len(coefficients) - 1
    if degree > MAX_FACTORED_DEGREE:
        if p == 2 and is_mersenne_exponent(degree) and is_irreducible(coefficients, p):
            return 2**degree - 1
        raise TooHard(
            f"above degree {MAX_FACTORED_DEGREE} it is found only for an irreducible polynomial "
            "whose degree n makes 2^n - 1 prime"
        )
    result = 1
    for factor, multiplicity in _factors(tuple(coefficients), p):
        repeats = 1
        while repeats < multiplicity:
            repeats *= p
        result = math.lcm(result, _irreducible_order(factor, p) * repeats)
    return result


def is_irreducible(coefficients: Sequence[int], p: int) -> bool:
    degree = len(coefficients) - 1
    if degree <= MAX_FACTORED_DEGREE:
        return [power for _, power in _factors(tuple(coefficients), p)] == [1]
    exponents = tuple(i for i, coefficient in enumerate(coefficients) if coefficient)
    if p == 2 and (len(exponents) % 2 == 0 or not _frobenius_returns(exponents)):
        return False
    # Each factor's degree divides the whole degree, and an odd number of terms rules out x + 1.
    if p == 2 and all(degree % divisor for divisor in range(2, degree)):
        return True
    raise TooHard(f"it needs the factors of a polynomial of degree {degree}")


@functools.lru_cache(maxsize=4)
def _factors(coefficients: tuple[int, ...], p: int) -> list[tuple[nmod_poly, int]]:
    return nmod_poly(list(coefficients), p).factor()[1]


def _irreducible_order(factor: nmod_poly, p: int) -> int:
    def order_of(y: nmod_poly, multiple: list[tuple[int, int]]) -> int:
        """Halving the primes of a multiple of the order takes fewer powers than trying each in turn."""
        if y.is_one():
            return 1
        if len(multiple) == 1:
            ((prime, power),) = multiple
            return prime if power == 1 else prime * order_of(y.pow_mod(prime, factor), [(prime, power - 1)])
        halves = multiple[: len(multiple) // 2], multiple[len(multiple) // 2 :]
        return math.prod(
            order_of(y.pow_mod(math.prod(prime**power for prime, power in other), factor), half)
            for half, other in (halves, halves[::-1])
        )

    x = nmod_poly([0, 1], p) % factor
    return order_of(x, sorted(factorise_power_less_one(p, factor.degree()).items()))


@functools.lru_cache(maxsize=4)
def _frobenius_returns(exponents: tuple[int, ...]) -> bool:
    """Whether x^(2^n) = x modulo the polynomial over GF(2), of degree n, with these exponents."""
    degree = exponents[-1]
    if exponents[1] > degree - exponents[-2]:  # the reciprocal has the same answer, and reduces faster
        exponents = tuple(degree - exponent for exponent in reversed(exponents))
    rounds = math.ceil(64 / (degree - exponents[-2]))
    if degree * degree // 64 * len(exponents) * rounds > _MAX_WORD_OPERATIONS:
        raise TooHard(f"a polynomial of degree {degree} with {len(exponents)} terms is too dense to test")
    # Times x^padding, the polynomial ends on a word boundary.
    padding = -degree % 64
    power = np.zeros(2 * (degree + padding) // 64 + 1, np.uint64)
    power[0] = 2
    _square_repeatedly(power, np.array(exponents[:-1], np.uint64) + u64(padding), degree)
    rest = int.from_bytes(power.astype("<u8").tobytes(), "little") ^ 2
    polynomial = sum(1 << exponent for exponent in exponents)
    while rest.bit_length() > degree:
        rest ^= polynomial << (rest.bit_length() - 1 - degree)
    return rest == 0


@kernel
def _square_repeatedly(power: Words, lower_terms: Words, times: int) -> None:
    size = len(power) // 2
    for _ in range(times):
        for i in range(size - 1, -1, -1):
            word = power[i]
            power[2 * i], power[2 * i + 1] = _spread(word & u64(0xFFFFFFFF)), _spread(word >> u64(32))
        for i in range(2 * size - 1, size - 1, -1):
            while power[i]:  # terms close to the highest fall back into this word
                word, power[i] = power[i], u64(0)
                for term in lower_terms:
                    place, shift = u64(i - size) + (term >> u64(6)), term & u64(63)
                    power[place] ^= word << shift
                    power[place + u64(1)] ^= word >> u64(1) >> (u64(63) - shift)


@helper
def _spread(x: int) -> int:
    """Squaring over GF(2): bit i moves to bit 2i."""
    x = (x | x << u64(16)) & u64(0x0000FFFF0000FFFF)
    x = (x | x << u64(8)) & u64(0x00FF00FF00FF00FF)
    x = (x | x << u64(4)) & u64(0x0F0F0F0F0F0F0F0F)
    x = (x | x << u64(2)) & u64(0x3333333333333333)
    return (x | x << u64(1)) & u64(0x5555555555555555)
