"""Proved factorisations at a bounded cost, and the orders that follow from them."""

import functools
import math
from collections import Counter
from collections.abc import Callable, Mapping

from flint import fmpz, fmpz_poly

_SIEVE_BITS = 160  # any number this long is factored in under a second
_PROOF_BITS = 700  # and any prime this long is proved
# The least primes of 2^128 + 1 and 2^256 + 1, which take half a second to find. Trying them is free.
_HINTS = (59649589127497217, 1238926361552897)


class TooHard(Exception):
    """The exact answer would take too long. The message says which step."""


@functools.cache
def factorise(n: int) -> Mapping[int, int]:
    """Each prime of n with its exponent."""
    if n & (n + 1) == 0 and is_mersenne_exponent(n.bit_length()):
        return {n: 1}
    if hint := next((prime for prime in _HINTS if n % prime == 0 and n > prime), None):
        return dict(sorted((Counter(factorise(n // hint)) + Counter([hint])).items()))
    if n.bit_length() <= _SIEVE_BITS:
        parts = fmpz(n).factor()
    else:  # elliptic curves find the factors of up to about this many bits
        parts = fmpz(n).factor_smooth(52 if n.bit_length() <= _PROOF_BITS else 32, 0)
    primes: Counter[int] = Counter()
    for part, exponent in parts:
        size = part.bit_length()
        if size <= _PROOF_BITS and part.is_prime():
            primes[int(part)] += exponent
        elif size <= _SIEVE_BITS:
            primes.update({prime: power * exponent for prime, power in factorise(int(part)).items()})
        else:
            raise TooHard(f"it needs the prime factors of a {size}-bit number")
    return dict(sorted(primes.items()))


def factorise_power_less_one(base: int, exponent: int) -> Mapping[int, int]:
    """The primes of base^exponent - 1, which algebra splits into one part for each divisor."""
    primes: Counter[int] = Counter()
    for divisor in range(1, exponent + 1):
        if exponent % divisor == 0:
            primes.update(factorise(int(fmpz_poly.cyclotomic(divisor)(base))))
    return primes


@functools.cache
def is_mersenne_exponent(p: int) -> bool:
    """Whether 2^p - 1 is prime, by the Lucas-Lehmer test."""
    if p < 3 or not fmpz(p).is_prime():
        return p == 2
    mersenne, term = fmpz(2) ** p - 1, fmpz(4)
    for _ in range(p - 2):
        term = term * term + mersenne - 2
        term = (term & mersenne) + (term >> p)
        term = (term & mersenne) + (term >> p)
    return bool(term % mersenne == 0)


def least_period(multiple: Mapping[int, int], repeats_after: Callable[[int], bool]) -> int:
    """The least period, given the factors of some multiple of it."""
    period = math.prod(prime**exponent for prime, exponent in multiple.items())
    for prime, exponent in multiple.items():
        for _ in range(exponent):
            if not repeats_after(period // prime):
                break
            period //= prime
    return period
