import numpy as np
import pytest
from flint import nmod_poly
from hypothesis import given
from hypothesis import strategies as st

from mcvalidate.core.protocols import BinaryLinear
from mcvalidate.sources.named import registered_generator
from mcvalidate.theory import polynomials
from mcvalidate.theory.analysis import analyse
from mcvalidate.theory.factoring import is_mersenne_exponent
from tests.theory.support import inspected, thorough, walked


@pytest.mark.parametrize(
    ("n", "j", "period", "primitive"),
    [
        (4, 1, 15, True),
        (4, 2, 6, False),
        (7, 1, 127, True),
        (15, 1, 32767, True),
        (16, 1, 255, False),
        (17, 3, 131071, True),
    ],
)
def test_known_trinomials(n, j, period, primitive):
    found = inspected(f"lfsr(({n}, {j}, 0))")
    assert (found.period, found.primitive, found.full_period) == (period, primitive, primitive)


@thorough
@given(st.integers(1, 12), st.data())
def test_any_lfsr_from_any_state_against_brute_force(n, data):
    taps, start = data.draw(st.integers(0, 2**n - 1)) | 1, data.draw(st.integers(1, 2**n - 1))
    _, period = walked(lambda s: s >> 1 | (s & taps).bit_count() % 2 << (n - 1), start)
    found = inspected(f"lfsr({2**n + taps}, state={start})")
    assert (found.period, found.primitive) == (period, period == 2**n - 1)


@pytest.mark.parametrize(
    ("name", "bits"),
    [("xorshift32", 32), ("xorshift128+", 128), ("xoroshiro128+", 128), ("xoshiro256++", 256)],
)
def test_the_xorshift_family_has_full_period(name, bits):
    found = inspected(name)
    assert (found.period, found.primitive) == (2**bits - 1, True)


def test_well512a_is_maximally_equidistributed():
    found = inspected("well512a")
    assert found.period == 2**512 - 1
    assert found.equidistribution == tuple(512 // v for v in range(1, 33))


def test_mt19937_has_its_published_period_and_dimensions():
    found = inspected("mt19937")
    assert found.period == 2**19937 - 1
    leading = (19937, 9968, 6240, 4984, 3738, 3115, 2493, 2492, 1869, 1869, 1248)
    assert found.equidistribution == leading + (1246,) * 5 + (623,) * 16
    assert found.total_defect == 6750


@thorough
@given(st.lists(st.integers(1, 2**10 - 1), min_size=1, max_size=5))
def test_equidistribution_against_counting_a_whole_period(masks):
    bits = registered_generator("lfsr((10, 3, 0))", 0).take(1023).tolist() * 2
    states = [sum(bit << i for i, bit in enumerate(bits[k : k + 10])) for k in range(1023)]
    words = np.array([sum((s & mask).bit_count() % 2 << i for i, mask in enumerate(masks)) for s in states])
    found = analyse(BinaryLinear(10, len(masks), words.astype(np.uint64)))
    assert len(found.equidistribution) == len(masks)
    for v, dimension in enumerate(found.equidistribution, 1):
        for k in (dimension, dimension + 1):
            cells = sum(np.roll(words >> (len(masks) - v), -i) << v * i for i in range(k))
            counts = np.bincount(np.append(cells, 0), minlength=2 ** (k * v))  # with the zero state
            assert (counts.min() == counts.max()) == (k == dimension)


@pytest.mark.parametrize(("short", "long"), [(1, 3), (2, 3), (1, 4), (3, 4), (2, 5), (1, 6), (3, 7)])
@pytest.mark.parametrize("bits", [1, 2, 3, 6])
def test_lagged_fibonacci_against_brute_force(short, long, bits):
    name = f"lagged-fibonacci({short}, {long}, {bits})"
    start = tuple(registered_generator(name, 1).take(long).tolist())
    _, period = walked(lambda x: (*x[1:], (x[-short] + x[0]) % 2**bits), start)
    assert inspected(name).period == period


def test_lags_that_are_not_primitive_give_no_period():
    found = inspected("lagged-fibonacci(2, 4)")
    assert (found.period, found.full_period, found.primitive) == (None, False, False)


def test_mersenne_exponents():
    assert list(filter(is_mersenne_exponent, range(130))) == [2, 3, 5, 7, 13, 17, 19, 31, 61, 89, 107, 127]


@pytest.mark.parametrize("degree", [61, 127, 193])
def test_the_test_for_large_degrees_agrees_with_flint(degree, monkeypatch):
    monkeypatch.setattr(polynomials, "MAX_FACTORED_DEGREE", 0)
    rng, answers = np.random.default_rng(degree), set()
    trinomials = [[int(i in (0, j, degree)) for i in range(degree + 1)] for j in range(1, degree)]
    for coefficients in trinomials + [[1, *rng.integers(0, 2, degree - 1).tolist(), 1] for _ in range(100)]:
        irreducible = [power for _, power in nmod_poly(coefficients, 2).factor()[1]] == [1]
        assert polynomials.is_irreducible(coefficients, 2) == irreducible
        answers.add(irreducible)
    assert answers == {True, False}


@pytest.mark.parametrize(
    ("exponents", "primitive", "why"),
    [
        ((1061, 10, 3, 1, 0), None, "prime factors of a 1061-bit number"),
        ((5000, 2, 0), False, "above degree 2048"),
        ((*range(0, 19937, 40), 1, 19937), None, "too dense"),
    ],
)
def test_a_hard_polynomial_gives_no_period_and_says_why(exponents, primitive, why):
    found = inspected(f"lfsr({exponents})")
    assert (found.period, found.primitive) == (None, primitive)
    assert why in found.notes[0]
