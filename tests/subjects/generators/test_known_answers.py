"""Each generator against an independent implementation or a published value."""

import math

import numpy as np
import pytest
import randomgen

from mcvalidate.sources.named import registered_generator as build

# Outputs 1, 2, 3 and 10,000.
RECORDED = {
    # The project's reference values, from big-integer arithmetic.
    "minstd(state=1)": [16807, 282475249, 1622650073, 1043618065],
    "lcg(state=1)": [16807, 282475249, 1622650073, 1043618065],
    "lcg-630360016(state=1)": [630360016, 1549035330, 264620982, 2064540672],
    "lcg-48271(state=1)": [48271, 182605794, 1291394886, 399268537],
    "randu(state=1)": [65539, 393225, 1769499, 1623524161],
    "overflow-free-step(state=1)": [16807, 282475249, 1622650073, 1043618065],
    "overflow-free-step(a=48271, state=1)": [48271, 182605794, 1291394886, 399268537],
    "overflow-free-step(a=630360016, method=fold, state=1)": [630360016, 1549035330, 264620982, 2064540672],
    "zeisel(state=5506780684)": [940743102989, 21629027001372, 1466946129740, 1209580190441],
    "wichmann-hill-1982(state=(1, 2, 3))": [940743102989, 21629027001372, 1466946129740, 1209580190441],
    # glibc 2.36: drand48() * 2^48 after srand48(42), and random() after srandom(state).
    "drand48(state=42 << 16 | 0x330E)": [209565157052673, 96461890741112, 31267727288867, 84086901184286],
    "glibc-random(state=1)": [1804289383, 846930886, 1681692777, 1908609430],
    "glibc-random(state=0)": [1804289383, 846930886, 1681692777, 1908609430],
    "glibc-random(state=2147483647)": [1065668062, 2142264300, 1066566375, 1070115311],
    "glibc-random(state=3000000000)": [2058147116, 854483408, 922419988, 1356917993],
    # OpenJDK 17: Random(42), SplittableRandom(42) and Xoshiro256PlusPlus(1, 2, 3, 4), as unsigned.
    f"java(state={42 ^ 0x5DEECE66D})": [3124862261, 234785527, 2934422497, 2873405070],
    "splitmix64(state=42)": [
        13679457532755275413,
        2949826092126892291,
        5139283748462763858,
        7128470787262806925,
    ],
    "xoshiro256++(state=(1, 2, 3, 4))": [41943041, 58720359, 3588806011781223, 7944031490174647609],
    # GSL 2.7.1.
    "mt19937(state=5489)": [3499211612, 581869302, 3890346734, 4123659995],
    # SmokeRand's xorshift128p, shr3, mwc64 and mrg32k3a.
    "xorshift128+(state=(1, 2))": [3, 8388645, 33816707, 2944741384154601427],
    "xorshift32(state=2463534242)": [723471715, 2497366906, 2064144800, 1232120722],
    "mwc(a=0xFF676488, state=12345)": [1088348744, 1237616220, 3902769004, 1837129112],
    f"mrg32k3a(state={[12345] * 6})": [545508589, 1368065410, 1327943761, 878310219],
}


@pytest.mark.parametrize("name", RECORDED)
def test_recorded_outputs(name):
    assert build(name, 0).take(10_000)[[0, 1, 2, -1]].tolist() == RECORDED[name]


@pytest.mark.parametrize(
    ("name", "states"),
    [
        ("minstd", [984943658, 1144108930]),
        ("lcg-630360016", [529512731, 1896697821]),
        ("lcg-48271", [1914720637, 2078669041]),
        ("randu", [7077969, 26542323]),
    ],
)
def test_fourth_and_fifth_states(name, states):
    assert build(f"{name}(state=1)", 0).take(5)[3:].tolist() == states


@pytest.mark.parametrize(
    ("name", "uniforms"),
    [
        (
            "wichmann-hill-1982(state=(1, 2, 3))",
            [
                0.03381877363047378,
                0.7775418875596665,
                0.052735246139090496,
                0.7446240744053351,
                0.49036219114966934,
                0.043483198036167646,
            ],
        ),
        (
            "wichmann-hill-2006(state=(1, 2, 3, 4))",
            [
                0.0001427745653636815,
                0.8876392979006189,
                0.07358422718825543,
                0.7602604516156378,
                0.9091908519621853,
                0.4170917833956589,
            ],
        ),
    ],
)
def test_wichmann_hill_uniforms(name, uniforms):
    generator = build(name, 0)
    values = generator.take(10_000)[[0, 1, 2, 3, 4, -1]].tolist()
    assert [value / (generator.high + 1) for value in values] == pytest.approx(uniforms, rel=0, abs=1e-15)


def test_wichmann_hill_2006_gives_the_exact_leading_bits_of_its_single_lcg():
    a, m = 12033300995860634611814649701308903762, 21267638781707063560975648195455661513
    x = 99035174614942898116940555546
    for value in build("wichmann-hill-2006(state=(1, 2, 3, 4))", 0).take(10_000).tolist():
        x = a * x % m
        assert value == (x << 64) // m
    assert x == 8870557388076877060144370863224928158


def test_zeisel_with_a_digit_of_the_modulus_lost_is_another_generator():
    m = 7817185604309
    wrong = build(f"lcg(a=16555425264690 % {m}, m={m}, state=5506780684)", 0).take(3) / m
    assert wrong == pytest.approx([0.7119629395765085, 0.8873311761081238, 0.5256299964890254], abs=1e-15)


def test_randu_triples_lie_on_fifteen_planes():
    x = build("randu", 1).take(10**5).astype(np.int64)
    assert set(((x[2:] - 6 * x[1:-1] + 9 * x[:-2]) / 2**31).tolist()) == set(range(-5, 10))


def test_well512a_against_the_reference_vector_in_apache_commons_rng():
    state = (
        0x2C2878C6, 0x47AF36C4, 0xF422E677, 0xF08FD8D3, 0xEE9A47C7, 0xBA983942, 0xA2A9F9A5, 0x1D443748,
        0x8FC260B2, 0x5275C681, 0x4A2F5A28, 0x2911683D, 0xA204C27E, 0xB20A6A26, 0x54BA33BE, 0x67D63EB0,
    )  # fmt: skip
    values = build(f"well512a(state={state})", 0).take(256)[[0, 1, 2, -1]].tolist()
    assert values == [0x61714569, 0x6FDD4898, 0xC5F47050, 0x4A308706]


@pytest.mark.parametrize("name", ["PCG64", "PCG64DXSM", "SFC64", "Philox", "MT19937"])
@pytest.mark.parametrize("seed", [0, 12345, 2**200])
def test_wrapped_generators_equal_numpy(name, seed):
    ours, theirs = build(name.lower(), seed), getattr(np.random, name)(seed)
    assert type(ours.bit_generator) is type(theirs)
    np.testing.assert_array_equal(ours.take(20_000), theirs.random_raw(20_000))


@pytest.mark.parametrize(
    ("name", "oracle", "state"),
    [
        ("xoroshiro128+", randomgen.Xoroshiro128(1), lambda s: s["s"].tolist()),
        ("pcg32", randomgen.PCG32(1), lambda s: [s["state"]["state"], s["state"]["inc"]]),
        ("pcg64", randomgen.PCG64(1, variant="xsl-rr"), lambda s: [s["state"]["state"], s["state"]["inc"]]),
        ("pcg64dxsm", randomgen.PCG64DXSM(1), lambda s: [s["state"]["state"], s["state"]["inc"]]),
        ("sfc64", randomgen.SFC64(1), lambda s: [s["state"][key] for key in "abcw"]),
        ("philox", randomgen.Philox(counter=5, key=2**100 + 1), lambda _: [5, 2**100 + 1]),
    ],
)
def test_explicit_states_against_randomgen(name, oracle, state):
    ours = build(f"{name}(state={state(oracle.state)})", 0)
    np.testing.assert_array_equal(ours.take(10_000), oracle.random_raw(10_000))


@pytest.mark.parametrize("name", ["pcg64", "pcg64dxsm"])
def test_the_described_lcg_is_the_one_that_numpy_steps(name):
    generator = build(name, 1)
    lcg, before = generator.structure(), generator.bit_generator.state["state"]["state"]
    generator.take(1)
    assert generator.bit_generator.state["state"]["state"] == (lcg.a * before + lcg.c) % lcg.m


@pytest.mark.parametrize("bits", [1, 3, 32, 64])
def test_coin_bits_sum_the_tosses(bits):
    tosses = [format(word, "064b")[:bits] for word in np.random.PCG64(1).random_raw(500).tolist()]
    sums = [sum(int(toss) << (bits - i) for i, toss in enumerate(row, 1)) for row in tosses]
    generator = build(f"coin-bits(bits={bits})", 1)
    assert generator.take(500).tolist() == sums
    assert generator.high == 2**bits - 1


@pytest.mark.parametrize("dead_time", [0, 0.1])
def test_decay_clock_is_uniform_above_what_the_dead_time_empties(dead_time):
    from scipy import stats

    u = (build(f"decay-clock(rate=3, dead_time={dead_time})", 1).take(10**5) + 1) / 2**32
    edge = 1 - math.exp(-3 * dead_time)
    assert edge <= u.min() < edge + 1e-3
    assert stats.kstest(u, stats.uniform(edge, 1 - edge).cdf).pvalue > 1e-4


def test_decay_clock_stays_in_range_when_always_dead():
    assert set(build("decay-clock(rate=1e300, dead_time=1e300)", 1).take(100).tolist()) == {2**32 - 1}
