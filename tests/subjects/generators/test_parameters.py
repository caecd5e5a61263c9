"""The families of generators against naive big-integer versions, and the parameters that they refuse."""

import math

import pytest
from flint import fmpz
from hypothesis import given, settings
from hypothesis import strategies as st

from mcvalidate.core.errors import InputError
from mcvalidate.sources.named import registered_generator as build

thorough = settings(derandomize=True, deadline=None, database=None, max_examples=150)
EDGES = [2, 3, 2**31 - 1, 2**32, 2**61 - 1, 2**63 - 1, 2**63, 2**63 + 1, 2**64 - 59, 2**64 - 1, 2**64]
moduli = st.sampled_from(EDGES) | st.integers(2, 2**64) | st.integers(2**63, 2**64)


def below(m, least=0):
    return st.integers(least, m - 1) | st.integers(max(least, m - 3), m - 1)


def iterated(step, x, count=200):
    return [x := step(x) for _ in range(count)]


@thorough
@given(moduli, st.data())
def test_lcg_with_any_modulus(m, data):
    a, c, state = data.draw(below(m, 1)), data.draw(below(m)), data.draw(below(m, 1))
    generator = build(f"lcg({a}, {c}, {m}, state={state})", 0)
    assert generator.take(200).tolist() == iterated(lambda x: (a * x + c) % m, state)


@thorough
@given(moduli | st.integers(2, 3000) | st.sampled_from([561, 2047, 3215031751, 3825123056546413051]))
def test_only_a_prime_multiplicative_lcg_leaves_out_zero(m):
    assert build(f"lcg(1, 0, {m})", 0).low == (m > 2 and bool(fmpz(m).is_prime()))
    assert (build(f"lcg(1, 1, {m})", 0).low, build(f"lcg(1, 1, {m})", 0).high) == (0, m - 1)


@thorough
@given(st.integers(2, 60), st.integers(0, 2**70), st.data())
def test_a_seed_puts_an_lcg_on_a_longest_cycle(m, seed, data):
    a, c = data.draw(below(m, 1)), data.draw(below(m))
    longest = max(len(set(iterated(lambda x: (a * x + c) % m, start, 2 * m)[m:])) for start in range(m))
    assert len(set(build(f"lcg({a}, {c}, {m})", seed).take(2 * m)[m:].tolist())) == longest


@thorough
@given(st.integers(2, 2**63 - 1) | st.just(2**63 - 1), st.data())
def test_schrage(m, data):
    a, state = data.draw(below(math.isqrt(m) + 1, 1)), data.draw(below(m, 1))
    generator = build(f"overflow-free-step({a}, {m}, state={state})", 0)
    assert generator.take(200).tolist() == iterated(lambda x: a * x % m, state)


@thorough
@given(st.integers(2, 32), st.data())
def test_fold(bits, data):
    m = 2**bits - 1
    a, state = data.draw(below(m, 1)), data.draw(below(m, 1))
    generator = build(f"overflow-free-step({a}, {m}, fold, state={state})", 0)
    assert generator.take(200).tolist() == iterated(lambda x: a * x % m, state)


@thorough
@given(st.sets(st.integers(1, 150), min_size=1, max_size=6), st.data())
def test_lfsr_with_any_polynomial(powers, data):
    *lower, n = sorted({0, *powers})
    state = data.draw(below(2**n, 1))
    bits = [state >> i & 1 for i in range(n)]
    for k in range(400):
        bits.append(sum(bits[k + j] for j in lower) % 2)
    for polynomial in ([n, *lower], 2**n + sum(2**j for j in lower)):
        generator = build(f"lfsr({polynomial}, state={state})", 0)
        assert generator.take(7).tolist() + generator.take(393).tolist() == bits[n:]


def test_no_seed_leaves_a_tiny_linear_state_at_zero():
    assert all(build("lfsr((2, 1, 0))", seed).take(3).any() for seed in range(40))
    assert all(build("lagged-fibonacci(1, 3, 1)", seed).take(7).any() for seed in range(40))


@pytest.mark.parametrize(("short", "long", "bits"), [(24, 55, 32), (1, 3, 1), (5, 17, 64)])
def test_lagged_fibonacci(short, long, bits):
    x = [pow(3, 99 * i, 2**bits) for i in range(long)]
    generator = build(f"lagged-fibonacci({short}, {long}, {bits}, state={x})", 0)
    for _ in range(500):
        x.append((x[-short] + x[-long]) % 2**bits)
    assert generator.take(500).tolist() == x[long:]


@thorough
@given(st.integers(3, 32), st.data())
def test_mwc_is_the_leading_bits_of_an_lcg(bits, data):
    a = data.draw(below(2**bits, 2))
    m = (a << bits) - 1
    state = data.draw(below(m, 1))
    leading = [(x << bits) // m for x in iterated(lambda x: a * x % m, state, 201)]
    assert build(f"mwc({a}, {bits}, state={state})", 0).take(200).tolist() == leading[1:]


@thorough
@given(st.integers(1, 9), st.data())
def test_middle_square_takes_the_middle_digits(half, data):
    state = data.draw(below(100**half))
    expected = iterated(lambda x: int(str(x * x).zfill(4 * half)[half:-half]), state)
    assert build(f"middle-square({2 * half}, state={state})", 0).take(200).tolist() == expected


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("lcg(m=2**64+1)", "m must"),
        ("lcg(m=1e9)", "m must"),
        ("lcg(a=16, m=16)", "a must .* to 15"),
        ("minstd(state=0)", "state must"),
        ("overflow-free-step(a=630360016)", "q = 3 and r = 256403599"),
        ("overflow-free-step(m=2**31, method=fold)", "m must"),
        ("lfsr((7, 1))", "polynomial needs a constant term"),
        ("lfsr((7, 7, 0))", "polynomial must not repeat"),
        ("lfsr((10**9, 0))", r"polynomial\[0\] must"),
        ("lfsr((7, 1, 0), state=128)", "state must be below"),
        ("lagged-fibonacci(55, 24)", "short must"),
        ("lagged-fibonacci(1, 3, state=(2, 4, 6))", "state must hold an odd"),
        ("xorshift32(state=0)", "state must not be all zero"),
        ("xoroshiro128+(state=(0, 0))", "state must not be all zero"),
        ("mrg32k3a(state=(1, 1, 1, 0, 0, 0))", "state must not be all zero"),
        ("wichmann-hill-1982(state=(1, 30307, 1))", r"state\[1\] must"),
        ("pcg32(state=(1, 2))", "must be odd"),
        ("pcg64(state=(1, 2))", "must be odd"),
        ("middle-square(digits=5)", "digits must be even"),
        ("decay-clock(rate=0)", "rate must"),
    ],
)
def test_refusals(name, message):
    with pytest.raises(InputError, match=message):
        build(name, 0)
