"""The p-values that SP 800-22 Rev. 1a prints, and naive versions of the statistics."""

import itertools
import math

import numpy as np
import pytest
from scipy import special

from mcvalidate.families.generator.nist import linear, patterns, second_level, universal, walks
from mcvalidate.families.generator.nist.base import chi2_p, pearson
from tests.checks.nist.support import bits_of, build, expansion, fair, p_values

APPENDIX_B = [
    ("frequency", "", 0.953749, 0.578211),
    ("block-frequency", "", 0.211072, 0.380615),
    ("cumulative-sums", "forward", 0.669887, 0.628308),
    ("cumulative-sums", "backward", 0.724266, 0.663369),
    ("runs", "", 0.561917, 0.419268),
    ("longest-run", "", 0.718945, 0.024390),
    ("rank", "", 0.306156, 0.083553),
    ("fourier", "", 0.847187, 0.010186),
    ("non-overlapping-template", "000000001", 0.078790, 0.165757),
    ("overlapping-template", "", 0.110434, 0.296897),
    ("universal", "", 0.282568, 0.669012),
    ("approximate-entropy", "", 0.700073, 0.361595),
    ("excursions", "x=+1", 0.786868, 0.844143),
    ("excursions-variant", "x=-1", 0.826009, 0.760966),
    ("linear-complexity", "", 0.826335, 0.255475),
    ("serial", "first", 0.766182, 0.143005),
]
RUNS_OF_ONES = (
    "1100110000010101011011000100110011100000000000100100110101010001"
    "0001001111010110100000001101011111001100111001101101100010110010"
)


def near(value):
    return pytest.approx(value, abs=2e-6)


@pytest.mark.parametrize(("name", "label", "of_e", "of_pi"), APPENDIX_B)
def test_appendix_b(name, label, of_e, of_pi):
    assert p_values(name, expansion("e"))[label] == near(of_e)
    assert p_values(name, expansion("pi"))[label] == near(of_pi)


@pytest.mark.parametrize(
    ("name", "bits", "parameters", "printed"),
    [
        ("frequency", "1011010101", {}, [0.527089]),
        ("frequency", ("pi", 100), {}, [0.109599]),
        ("block-frequency", "0110011010", {"block": 3}, [0.801252]),
        ("block-frequency", ("pi", 100), {"block": 10}, [0.706438]),
        ("runs", "1001101011", {}, [0.147232]),
        ("runs", ("pi", 100), {}, [0.500798]),
        ("longest-run", RUNS_OF_ONES, {}, [0.180609]),
        ("rank", ("e", 100_000), {}, [0.532069]),
        ("non-overlapping-template", "10100100101110010110", {"m": 3, "blocks": 2}, [0.344154]),
        ("serial", "0011011101", {"m": 3}, [0.808792, 0.670320]),
        ("serial", ("e", 10**6), {"m": 2}, [0.843764, 0.561915]),
        ("approximate-entropy", "0100110101", {"m": 3}, [0.261961]),
        ("approximate-entropy", ("pi", 100), {"m": 2}, [0.235301]),
        ("cumulative-sums", "1011010111", {}, [0.4116588]),
        ("cumulative-sums", ("pi", 100), {}, [0.219194, 0.114866]),
        ("excursions", ("e", 10**6), {}, [0.573306, 0.197996, 0.164011, 0.007779, 0.786868]),
        ("excursions-variant", ("e", 10**6), {}, [0.858946, 0.794755, 0.576249, 0.493417, 0.633873]),
    ],
)
def test_worked_examples(name, bits, parameters, printed):
    bits = bits if isinstance(bits, str) else expansion(bits[0])[: bits[1]]
    assert list(p_values(name, bits, **parameters).values())[: len(printed)] == near(printed)


def test_the_worked_examples_of_the_walk_that_are_too_short_for_a_p_value():
    bits = bits_of("0110110101")
    assert build("excursions", 10).measure(bits).statistic[4] == pytest.approx(4.333033, abs=4e-4)
    table, visits = walks.cycles_by_visits(bits)
    assert special.erfc(abs(visits[10] - table[0].sum()) / math.sqrt(12)) == near(0.683091)


def test_the_worked_example_of_the_universal_statistic():
    distances = universal.distances(bits_of("01011010011101010111").reshape(-1, 2))
    assert np.log2(distances[4:]).mean() == near(1.1949875)
    assert universal.log_distance_moments(2) == pytest.approx((1.5374383, 1.338), abs=1e-3)
    assert universal.log_distance_moments(7) == pytest.approx((6.1962507, 3.125), abs=1e-3)


def test_the_worked_example_of_linear_complexity():
    assert linear.complexities(bits_of("1101011110001")[None]).tolist() == [4]
    measured = build("linear-complexity", 10**6, block=1000).measure(expansion("e"))
    assert measured.totals.tolist() == [11, 31, 116, 501, 258, 57, 26]
    assert (measured.statistic, measured.p_value) == near((2.700348, 0.845406))


def test_the_worked_example_of_overlapping_templates_and_the_distributions_behind_it():
    test = build("overlapping-template", 10**6)
    counts = test.count(expansion("e"))
    assert counts.tolist() == [329, 164, 150, 111, 78, 136]
    assert chi2_p(pearson(counts, test.nist_pmf), 5) == near(0.110434)
    assert test.nist_pmf[:2] == near([0.367879, 0.183940])
    assert test.pmf == near([0.364091, 0.185659, 0.139381, 0.100571, 0.070432, 0.139865])


@pytest.mark.parametrize(("bits", "below"), [(bits_of("1001010011"), 5), (expansion("pi", 100), 48)])
def test_the_fourier_examples_miscount_their_peaks(bits, below):
    """The publication has 4 and 46. A transform by definition agrees with us."""
    n = len(bits)
    waves = np.exp(2j * np.pi * np.outer(np.arange(n // 2), np.arange(n)) / n)
    assert np.sum(np.abs(waves @ (2.0 * bits - 1)) < math.sqrt(n * math.log(20))) == below
    assert build("fourier", n).measure(bits).statistic == below


@pytest.mark.parametrize("length", [63, 64, 65, 127, 128, 191, 500])
def test_complexities_against_the_textbook_algorithm(length):
    def naive(bits):
        current, spare, degree, recent = 1, 1, 0, 0
        for step, bit in enumerate(bits):
            recent, spare = recent << 1 | bit, spare << 1
            if (current & recent).bit_count() % 2:
                grows = 2 * degree <= step
                current, spare = current ^ spare, current if grows else spare
                degree = step + 1 - degree if grows else degree
        return degree

    blocks = np.vstack(
        [fair(20 * length).reshape(20, -1), np.eye(length, dtype=np.uint8)[[0, length // 2, -1]]]
    )
    assert linear.complexities(blocks).tolist() == [naive(block) for block in blocks.tolist()]
    assert linear.complexities(blocks)[-1] == length


def test_templates_are_counted_as_the_publication_scans_for_them():
    assert [len(patterns.aperiodic(m)) for m in range(2, 11)] == [2, 4, 6, 12, 20, 40, 74, 148, 284]
    bits, test = fair(8000), build("non-overlapping-template", 8000, m=5, blocks=1)
    text = "".join(map(str, bits))
    assert test.measure(bits).totals.tolist() == [text.count(label) for label in test.labels]


def test_longest_runs_have_their_exact_distribution():
    longest = [max(map(len, "".join(bits).split("0"))) for bits in itertools.product("01", repeat=8)]
    assert build("longest-run", 128).pmf == pytest.approx(np.bincount(np.clip(longest, 1, 4))[1:] / 256)


def test_second_level_criteria():
    assert second_level.passing_range(1000)[0] == 980  # section 4.2.1
    assert second_level.uniformity(np.array([6, 12, 9, 12, 8, 7, 8, 12, 15, 11])) == near((7.2, 0.616305))
    assert second_level.uniformity(np.array([1] * 9 + [0])) == (None, None)


def test_the_small_example_of_overlapping_templates_miscounts_a_block():
    text = "10111011110010110100011100101110111110000101101001"
    matches = [sum(text[at : at + 2] == "11" for at in range(start, start + 9)) for start in range(0, 50, 10)]
    counts = build("overlapping-template", 50, m=2, block=10).count(bits_of(text))
    assert counts.tolist() == np.bincount(matches).tolist() == [0, 2, 0, 1, 1, 1]
