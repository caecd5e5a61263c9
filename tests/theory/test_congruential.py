import pytest
from hypothesis import given
from hypothesis import strategies as st

from mcvalidate.core.protocols import Combined, Congruential, MultipleRecursive
from mcvalidate.sources.named import registered_generator
from mcvalidate.theory.analysis import analyse
from mcvalidate.theory.congruential import cycle
from tests.theory.support import inspected, thorough, walked


@pytest.mark.parametrize(
    ("name", "period", "full", "maximal"),
    [
        ("minstd", 2147483646, True, True),
        ("lcg-630360016", 2147483646, True, True),
        ("lcg-48271", 2147483646, True, True),
        ("overflow-free-step", 2147483646, True, True),
        ("randu", 536870912, False, True),
        ("randu(state=2)", 2**28, False, False),
        ("lcg(3, 0, 31)", 30, True, True),
        ("lcg(2, 0, 31)", 5, False, False),
        ("lcg(5, 3, 16)", 16, True, True),
        ("lcg(3, 3, 16)", 8, False, False),
        ("lcg(25173, 13849, 65536)", 65536, True, True),
        ("lcg(16555425264690 % 7817185604309, 0, 7817185604309)", 3908592802154, False, False),
        ("zeisel", 6953607871644, False, True),
        ("wichmann-hill-1982", 6953607871644, False, True),
        ("wichmann-hill-2006", 2658454842761624389388266709412111698, False, True),
        ("mrg32k3a", (4294967087**3 - 1) * (4294944443**3 - 1) // 2, False, True),
        ("java", 2**48, True, True),
        ("pcg32", 2**64, True, True),
        ("pcg64", 2**128, True, True),
        ("splitmix64", 2**64, True, True),
        ("philox", 2**258, True, True),
    ],
)
def test_known_periods(name, period, full, maximal):
    found = inspected(name)
    assert (found.period, found.full_period, found.maximal_period) == (period, full, maximal)


@pytest.mark.parametrize(
    ("name", "periods", "single"),
    [
        (
            "wichmann-hill-1982(state=(1, 2, 3))",
            [30268, 30306, 30322],
            {"a": 16555425264690, "c": 0, "m": 27817185604309, "state": 5506780684},
        ),
        (
            "wichmann-hill-2006(state=(1, 2, 3, 4))",
            [2147483578, 2147483542, 2147483422, 2147483122],
            {
                "a": 12033300995860634611814649701308903762,
                "c": 0,
                "m": 21267638781707063560975648195455661513,
                "state": 99035174614942898116940555546,
            },
        ),
    ],
)
def test_the_single_lcg_behind_a_combined_one(name, periods, single):
    found = inspected(name)
    assert found.equivalent == single
    for condition, period in zip(found.conditions, periods, strict=True):
        assert condition.holds and str(period) in condition.text


def test_mrg32k3a_is_as_described():
    found, generator = inspected("mrg32k3a"), registered_generator("mrg32k3a", 1)
    vector = found.spectrum[-1].vector
    x = [1, 2, 3]
    for _ in range(5):
        x.append(sum(a * x[-lag] for lag, a in enumerate(found.equivalent["a"], 1)) % found.equivalent["m"])
    assert sum(s * value for s, value in zip(vector, x, strict=True)) % found.equivalent["m"] == 0
    # The outputs themselves follow from the components that the generator describes.
    first, second = generator.structure().components
    xs, ys = [1, 2, 3], [4, 5, 6]
    for values, part in ((xs, first), (ys, second)):
        for _ in range(100):
            values.append(sum(a * values[-lag] for lag, a in enumerate(part.a, 1)) % part.m)
    outputs = registered_generator("mrg32k3a(state=(1, 2, 3, 4, 5, 6))", 0).take(100).tolist()
    assert outputs == [(x - y) % first.m for x, y in zip(xs[3:], ys[3:], strict=True)]


def test_every_small_lcg_against_brute_force():
    for m in range(2, 19):
        for a in range(1, m):
            for c in range(m):
                for start in {1, m // 2}:
                    expected = walked(lambda x: (a * x + c) % m, start)  # noqa: B023
                    assert cycle(Congruential(a, c, m, start)) == expected


@thorough
@given(st.integers(2, 400) | st.sampled_from([8, 64, 81, 100, 101]), st.data())
def test_the_conditions_decide_the_period(m, data):
    a, start = data.draw(st.integers(1, m - 1)), data.draw(st.integers(1, m - 1))
    c = data.draw(st.just(0) | st.integers(0, m - 1))
    found = inspected(f"lcg({a}, {c}, {m}, state={start})")
    assert (found.tail, found.period) == walked(lambda x: (a * x + c) % m, start)
    assert found.full_period == all(condition.holds for condition in found.conditions)
    if c == 0:
        longest = max(walked(lambda x, b=b: b * x % m, 1)[1] for b in range(1, m))
        assert found.maximal_period == (found.period == longest)


@thorough
@given(st.sampled_from([2, 3, 5, 7, 13]), st.data())
def test_multiple_recursive_against_brute_force(m, data):
    a = (*data.draw(st.lists(st.integers(-m, m), max_size=2)), data.draw(st.integers(1, m - 1)))

    def step(newest_first):
        return (sum(b * x for b, x in zip(a, newest_first, strict=True)) % m, *newest_first[:-1])

    assert analyse(MultipleRecursive(a, m)).period == walked(step, (1,) + (0,) * (len(a) - 1))[1]


@thorough
@given(st.integers(1, 30), st.integers(1, 36))
def test_combined_against_brute_force(a, b):
    found = analyse(Combined((Congruential(a, 0, 31), Congruential(b, 0, 37))))
    assert found.period == walked(lambda s: (a * s[0] % 31, b * s[1] % 37), (1, 1))[1]
    assert found.equivalent["a"] * found.equivalent["state"] % (31 * 37) == (a * 37 + b * 31) % (31 * 37)


@thorough
@given(st.integers(3, 6), st.data())
def test_multiply_with_carry_against_brute_force(bits, data):
    a = data.draw(st.integers(2, 2**bits - 1))
    start = data.draw(st.integers(1, a * 2**bits - 2))
    _, period = walked(lambda s: divmod(a * s[1] + s[0], 2**bits), divmod(start, 2**bits))
    assert inspected(f"mwc({a}, {bits}, state={start})").period == period


def test_a_modulus_that_cannot_be_factored_gives_no_period():
    found = analyse(Congruential(3, 0, (2**521 - 1) * (2**607 - 1)))
    assert (found.period, found.full_period) == (None, None)
    assert "1128-bit number" in found.notes[0]
