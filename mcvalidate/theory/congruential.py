"""Periods and lattices of congruential generators, alone, combined or in disguise."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from mcvalidate.core.protocols import Combined, Congruential, MultipleRecursive, MultiplyWithCarry
from mcvalidate.theory.factoring import factorise, least_period
from mcvalidate.theory.inspection import Condition, Inspection, spelled
from mcvalidate.theory.polynomials import order
from mcvalidate.theory.spectral import spectrum


def cycle(lcg: Congruential) -> tuple[int, int]:
    """The steps from the start to the cycle, and the cycle's length."""
    # Mod each prime power p^e, the map either settles within e steps or has an order dividing p^e (p-1).
    multiple = Counter(factorise(lcg.m))
    for prime in factorise(lcg.m):
        multiple.update(factorise(prime - 1))
    settled = _jump(lcg, lcg.start, lcg.m.bit_length())
    period = least_period(multiple, lambda steps: _jump(lcg, settled, steps) == settled)
    tail, x = 0, lcg.start
    while _jump(lcg, x, period) != x:
        tail, x = tail + 1, _jump(lcg, x, 1)
    return tail, period


def inspect_congruential(lcg: Congruential) -> Inspection:
    a, c, m = lcg.a, lcg.c, lcg.m
    tail, period = cycle(lcg)
    full = period == (m if c else m - 1)
    has_quarter = c == 0 and a % 2 == 1 and m >= 8 and m.bit_count() == 1
    notes = []
    if lcg.scrambled:
        notes.append("The lattice is that of the state, which the output permutation hides.")
        notes.append("The seed chooses c. Any odd c gives this period and this lattice.")
    elif not full:
        notes.append("The spectral test covers the tuples from all states, not only those on this cycle.")
    if m % 2 == 0 and m > 2 and not lcg.scrambled:
        notes.append("As m is even, the lowest bit of x is constant or alternates.")
    return Inspection(
        recurrence=f"x <- ({a} x + {c}) mod {_bracketed(m)}" if c else f"x <- {a} x mod {_bracketed(m)}",
        period=period,
        start=None if full else str(lcg.start),
        tail=tail,
        full_period=full,
        maximal_period=period == (m if c else _largest_order(m)),
        conditions=_mixed_conditions(lcg) if c else _multiplicative_conditions(lcg),
        spectrum=spectrum([a], m, shifted=c != 0),
        quarter_spectrum=spectrum([a], m // 4, shifted=True) if has_quarter else (),
        notes=tuple(notes),
    )


def inspect_recursive(mrg: MultipleRecursive) -> Inspection:
    period = order([*(-a % mrg.m for a in reversed(mrg.a)), 1], mrg.m)
    full = period == mrg.m ** len(mrg.a) - 1
    terms = " + ".join(f"{a} x[n-{lag}]" for lag, a in enumerate(mrg.a, 1) if a).replace("+ -", "- ")
    return Inspection(
        recurrence=f"x[n] = ({terms}) mod {_bracketed(mrg.m)}",
        period=period,
        start=None if full else "0, ..., 0, 1",
        full_period=full,
        maximal_period=full,
        conditions=(Condition("the characteristic polynomial is primitive", full),),
        spectrum=spectrum(mrg.a, mrg.m),
    )


def inspect_combined(combined: Combined) -> Inspection:
    """By the Chinese remainder theorem, the components are one recurrence mod the product of the moduli."""
    parts = [
        inspect_congruential(part) if isinstance(part, Congruential) else inspect_recursive(part)
        for part in combined.components
    ]
    moduli = [part.m for part in combined.components]
    m = math.prod(moduli)
    rows = [(part.a,) if isinstance(part, Congruential) else part.a for part in combined.components]
    a = tuple(_from_residues(column, moduli) for column in zip(*rows, strict=True))
    starts = [part.start * (m // part.m) for part in combined.components if isinstance(part, Congruential)]
    period = math.lcm(*(part.period or 0 for part in parts))
    notes = ["The period is the least common multiple of the components' periods."]
    if not starts:
        notes.append("The output is the single recurrence's x/m but for a small rounding.")
    return Inspection(
        recurrence="; ".join(part.recurrence or "" for part in parts) + "; combined mod 1",
        period=period,
        start=None if all(part.full_period for part in parts) else "; ".join(p.start or "any" for p in parts),
        full_period=period == m ** len(a) - 1,
        maximal_period=period == math.lcm(*(modulus ** len(a) - 1 for modulus in moduli)),
        conditions=tuple(
            Condition(f"component {i} has full period (its period is {part.period})", part.full_period)
            for i, part in enumerate(parts, 1)
        ),
        equivalent={"a": a[0], "c": 0, "m": m, "state": sum(starts) % m} if starts else {"a": a, "m": m},
        spectrum=spectrum(a, m),
        notes=tuple(notes),
    )


def inspect_carry(mwc: MultiplyWithCarry) -> Inspection:
    """Carry and x, read as one number, are multiplied by a mod a 2^bits - 1 at each step."""
    m = (mwc.a << mwc.bits) - 1
    _, period = cycle(Congruential(mwc.a, 0, m, mwc.start))
    prime, maximal = m in factorise(m), period == (m - 1) // 2
    return Inspection(
        recurrence=f"carry, x <- divmod({mwc.a} x + carry, 2^{mwc.bits})",
        period=period,
        start=None if prime else str(mwc.start),
        full_period=False,  # m is 7 mod 8, so 2 is a square and at most half the states are reached
        maximal_period=maximal,
        conditions=(
            Condition(f"m = a 2^{mwc.bits} - 1 is prime", prime),
            Condition("a has order (m - 1)/2, the most that this form allows", maximal),
        ),
        equivalent={"a": mwc.a, "c": 0, "m": m, "state": mwc.start},
        spectrum=spectrum([mwc.a], m),
        notes=(f"The outputs are the leading {mwc.bits} bits of the single LCG's x/m, one step later.",),
    )


def _jump(lcg: Congruential, x: int, steps: int) -> int:
    a, c, m = lcg.a, lcg.c, lcg.m
    # 1 + a + ... + a^(steps-1), dividing exactly since a - 1 may have no inverse.
    series = steps if a == 1 else (pow(a, steps, m * (a - 1)) - 1) // (a - 1)
    return (pow(a, steps, m) * x + c * series) % m


def _largest_order(m: int) -> int:
    """Carmichael's function."""
    return math.lcm(
        *(2 ** (e - 2) if p == 2 < e else (p - 1) * p ** (e - 1) for p, e in factorise(m).items())
    )


def _mixed_conditions(lcg: Congruential) -> tuple[Condition, ...]:
    """Hull and Dobell's conditions for period m."""
    primes = factorise(lcg.m)
    return (
        Condition("c and m have no common factor", math.gcd(lcg.c, lcg.m) == 1),
        Condition(
            f"a - 1 is divisible by each prime factor of m ({', '.join(map(str, primes))})",
            all((lcg.a - 1) % prime == 0 for prime in primes),
        ),
        Condition("a - 1 is divisible by 4, if m is", lcg.m % 4 != 0 or lcg.a % 4 == 1),
    )


def _multiplicative_conditions(lcg: Congruential) -> tuple[Condition, ...]:
    largest = _largest_order(lcg.m)
    attained = cycle(replace(lcg, start=1)) == (0, largest)
    if largest == lcg.m - 1:
        return Condition("m is prime", True), Condition("a is a primitive root: its order is m - 1", attained)
    return (
        Condition("m is prime, as a full period needs when c = 0", False),
        Condition(f"a has the largest order that this m allows, {spelled(largest)}", attained),
        Condition("the state and m have no common factor", math.gcd(lcg.start, lcg.m) == 1),
    )


def _from_residues(residues: Sequence[int], moduli: Sequence[int]) -> int:
    m = math.prod(moduli)
    return sum(r * (m // p) * pow(m // p, -1, p) for r, p in zip(residues, moduli, strict=True)) % m


def _bracketed(m: int) -> str:
    return f"({spelled(m)})" if " " in spelled(m) else spelled(m)
