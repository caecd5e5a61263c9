"""Each check's statistic against a naive implementation, or SciPy's."""

import itertools
import math
from collections import Counter
from functools import reduce
from operator import xor

import numpy as np
import pytest
from scipy import linalg, stats

from mcvalidate.core.block import Block, Layout
from mcvalidate.families.generator import counters
from mcvalidate.families.generator.checks import (
    birthday,
    collisions,
    differentials,
    matrix_rank,
    parity,
    repeat_gaps,
    uniformity,
)
from mcvalidate.families.generator.checks.linear_complexity import complexity_log_p
from mcvalidate.families.generator.checks.values import ValueFrequency
from mcvalidate.families.generator.checks.walsh import walsh_hadamard
from mcvalidate.stats.nulls import g_test
from tests.checks.stream import test_health
from tests.checks.stream.streams import CHECKS, bits_of, build, built_in, measure, recurrence, sound

WORDS = sound(20_000).tolist()
CUTS = (1, 2, 777, 9000)


def groups(items, size):
    return list(zip(*[iter(items)] * size, strict=False))


def windows(items, size):
    return list(zip(*(items[start:] for start in range(size)), strict=False))


def g_of(items, masses):
    counts = Counter(items)
    assert set(counts) <= set(masses)
    return pytest.approx(g_test([counts[key] for key in masses], list(masses.values())).statistic)


def uniform(keys):
    keys = list(keys)
    return dict.fromkeys(keys, 1 / len(keys))


def geometric(p, longest):
    return {k: (1 - p) ** k * (p if k < longest else 1) for k in range(longest + 1)}


def test_every_check_has_a_test_here():
    tests = globals() | vars(test_health)
    assert [name for name in CHECKS if f"test_{name.replace('-', '_')}" not in tests] == []


def test_bit_frequency():
    ones = np.reshape(bits_of(WORDS), (-1, 64)).sum(axis=0)
    found = measure("bit-frequency", WORDS, cuts=(5,))
    assert found["position"].data["ones"] == ones.tolist()
    assert math.exp(found["total"].log_p) == pytest.approx(
        stats.binomtest(int(ones.sum()), 64 * 20_000).pvalue
    )
    assert measure("bit-frequency", [2**64 - 1] * 20_000)["position"].data["ones"] == [20_000] * 64


def test_byte_frequency():
    stream = b"".join(word.to_bytes(8, "little") for word in WORDS)
    assert measure("byte-frequency", WORDS, cuts=CUTS)["all"].statistic == g_of(stream, uniform(range(256)))


def test_pair_frequency():
    words = sound(350_000)
    assert measure("pair-frequency", words)["all"].statistic == g_of(
        words.view("u2").tolist(), uniform(range(65536))
    )


@pytest.mark.parametrize("period", [1, 2, 255, 256, 257, 4099])
@pytest.mark.parametrize("tail", [0, 3000])
def test_cycle(period, tail):
    words = WORDS[:tail] + list(itertools.islice(itertools.cycle(WORDS[-period:]), 30_000))
    assert measure("cycle", words, cuts=range(1000, 30_000, 1000))[""].statistic == period


def test_serial_test():
    pairs = groups([word % 8 for word in WORDS], 2)
    found = measure("serial-test", WORDS, bits=3, side="low")[""]
    assert found.statistic == g_of(pairs, uniform(itertools.product(range(8), repeat=2)))


def test_k_distribution():
    triples = Counter(windows([word >> 62 for word in WORDS], 3))
    table = np.array([triples[key] for key in itertools.product(range(4), repeat=3)])
    found = measure("k-distribution", WORDS, cuts=CUTS, k=3, bits=2)
    assert found["tuples"].statistic == pytest.approx(g_test(table.reshape(16, 4), [0.25] * 4).statistic)
    parities = linalg.hadamard(64) @ table
    assert np.isclose(parities / math.sqrt(table.sum()), found["parity"].statistic).any()
    assert walsh_hadamard(table.astype(float)).tolist() == parities.tolist()


def test_hamming_weight():
    classes = [(word.bit_count() > 30) + (word.bit_count() > 33) for word in WORDS]
    edge = stats.binom.cdf(30, 64, 0.5)
    counts = Counter(window[-5:] for window in windows(classes, 9))
    table = np.reshape([counts[key] for key in itertools.product(range(3), repeat=5)], (-1, 3))
    expected = g_test(table, [edge, 1 - 2 * edge, edge]).statistic
    assert measure("hamming-weight", WORDS, cuts=CUTS)["tuples"].statistic == pytest.approx(expected)


def test_birthday_spacings():
    points = [(a % 2**12) << 12 | b % 2**12 for a, b in groups(WORDS[::2], 2)]
    repeats = 0
    for sample in map(sorted, groups(points, 645)):
        spacings = [(b - a) % 2**24 for a, b in itertools.pairwise([*sample, sample[0]])]
        repeats += len(spacings) - len(set(spacings))
    found = measure("birthday-spacings", WORDS, cuts=(400, 8000), dimensions=2, bits=12, side="low", stride=2)
    assert found[""].statistic == repeats


def test_the_mean_and_variance_of_repeated_spacings():
    """At the smallest size, where n³/4k is furthest off, and closely enough to tell the two apart."""
    counts = [
        birthday.repeated_spacings(sound(645 * 25, 24, seed).reshape(25, -1), 24) for seed in range(4000)
    ]
    mean = 25 * birthday.expected_repeats(645, 2**24)
    assert (
        abs(np.mean(counts) - mean)
        < 3.3 * math.sqrt(mean / 4000)
        < abs(np.mean(counts) - 25 * 645**3 / 2**26)
    )
    assert np.var(counts) < mean * (1 + 3 * math.sqrt(2 / 4000))


@pytest.mark.parametrize("sieve", [0, 2])
def test_collisions(sieve):
    kept = [word >> 44 for word in WORDS if (word >> 44) * collisions.SCATTER % 2**20 < 2 ** (20 - sieve)]
    found = measure("collisions", WORDS, cuts=CUTS, bits=20, sieve=sieve)[""]
    cells = 2 ** (20 - sieve)
    assert found.statistic == len(kept) - len(set(kept))
    assert found.data["expected"][0] == pytest.approx(len(kept) - cells * (1 - (1 - 1 / cells) ** len(kept)))


def test_repeat_gaps():
    words = [*WORDS[:15_000], *WORDS[14_700:14_900], *WORDS[15_000:]]
    last, gaps = {}, Counter()
    for index, piece in enumerate(np.array(words, np.uint64).view("u2").tolist()):
        if piece in last:
            gaps[index - last[piece]] += 1
        last[piece] = index
    found = measure("repeat-gaps", words, cuts=CUTS)["lag"]
    assert (found.n, found.statistic) == (gaps.total(), gaps[1200])
    each = np.arange(1, 100_000)
    means = (100_000 - each) * stats.geom.pmf(each, 2**-16)
    bins = np.searchsorted(repeat_gaps.bin_starts(), each, "right") - 1
    assert repeat_gaps.expected_gaps(100_000)[: bins[-1] + 1] == pytest.approx(
        np.bincount(bins, means), rel=1e-5
    )


def naive_complexity(bits):
    current, before, degree, gap = 1, 1, 0, 1
    for step in range(len(bits)):
        if reduce(xor, (bits[step - lag] for lag in range(degree + 1) if current >> lag & 1)):
            current, previous = current ^ before << gap, current
            if 2 * degree <= step:
                degree, before, gap = step + 1 - degree, previous, 0
        gap += 1
    return degree


@pytest.mark.parametrize("zeros", [0, 63, 64, 200, 699, 700])
def test_linear_complexity(zeros):
    words = [0] * zeros + WORDS[: 700 - zeros]
    found = measure("linear-complexity", words, positions="lowest")[""]
    assert found.statistic == naive_complexity([word & 1 for word in words])


def test_the_distribution_of_linear_complexity_and_the_polynomial():
    masses = Counter(map(naive_complexity, itertools.product((0, 1), repeat=11)))
    for degree in range(4):
        assert math.exp(complexity_log_p(degree, 11)) == pytest.approx(
            2 * sum(masses[d] for d in range(degree + 1)) / 2**11
        )
        assert (
            math.exp(complexity_log_p(11 - degree, 11))
            >= 2 * sum(masses[11 - d] for d in range(degree + 1)) / 2**11
        )
    shift_register = recurrence(lambda x: x[-103] ^ x[-250], 250, 1000)
    assert "b[n] = b[n-103] ^ b[n-250]" in measure("linear-complexity", shift_register, 32)[""].detail


def naive_rank(rows):
    basis = []
    for row in rows:
        row = reduce(lambda row, pivot: min(row, row ^ pivot), basis, row)
        basis += [row] if row else []
    return len(basis)


def test_matrix_rank():
    ranks = [naive_rank(matrix) for matrix in groups([a | b << 64 for a, b in groups(WORDS, 2)], 128)]
    found = measure("matrix-rank", WORDS, cuts=CUTS, size=128)
    assert found["lowest"].statistic == min(ranks)
    assert found["law"].data["observed"][:4] == [ranks.count(128 - short) for short in range(4)]
    small = Counter(3 - naive_rank(rows) for rows in itertools.product(range(8), repeat=3))
    assert np.exp(matrix_rank.shortfall_log_pmf(3)) * 512 == pytest.approx(
        [small[short] for short in range(4)]
    )


def test_runs_test():
    runs = len(list(itertools.groupby(a < b for a, b in itertools.pairwise(WORDS))))
    z = (runs - (2 * 20_000 - 1) / 3) / math.sqrt((16 * 20_000 - 29) / 90)
    assert measure("runs-test", WORDS, cuts=CUTS)[""].statistic == pytest.approx(z)


def test_bit_runs():
    lengths = [len(list(run)) for _, run in itertools.groupby(bits_of(WORDS[:2000]))]
    found = measure("bit-runs", WORDS[:2000], cuts=CUTS[:3])
    assert found["count"].statistic == len(lengths)
    assert found["lengths"].statistic == g_of([length - 1 for length in lengths[:-1]], geometric(0.5, 63))


def test_gap():
    hits = [index for index, word in enumerate(WORDS) if word < 2**61]
    gaps = [b - a - 1 for a, b in itertools.pairwise([-1, *hits])]
    assert measure("gap", WORDS, cuts=CUTS, bits=3)["lengths"].statistic == g_of(gaps, geometric(1 / 8, 128))


def test_coupon_collector():
    waits, seen = [], []
    for word in WORDS:
        seen.append(word >> 62)
        if len(set(seen)) == 4:
            waits, seen = [*waits, len(seen)], []
    masses = {n: 0.75 ** (n - 1) - 3 * 0.5 ** (n - 1) + 3 * 0.25 ** (n - 1) for n in range(4, 200)}
    assert measure("coupon-collector", WORDS, cuts=CUTS, bits=2)[""].statistic == g_of(waits, masses)


def test_poker():
    masses = Counter(len(set(hand)) for hand in itertools.product(range(8), repeat=5))
    hands = [len(set(hand)) for hand in groups([word >> 61 for word in WORDS], 5)]
    assert measure("poker", WORDS, hand=5, bits=3)[""].statistic == g_of(
        hands, {k: masses[k] / 8**5 for k in sorted(masses)}
    )


def test_permutations():
    orders = [tuple(np.argsort(np.array(group, np.uint64))) for group in groups(WORDS, 4)]
    assert measure("permutations", WORDS, t=4)[""].statistic == g_of(
        orders, uniform(itertools.permutations(range(4)))
    )
    assert "the order 3 1 2 came" in measure("permutations", [9, 1, 5] * 2000, t=3)[""].detail


def test_maximum_of_t():
    masses = {cell: ((cell + 1) ** 3 - cell**3) / 4096**3 for cell in range(4096)}
    assert measure("maximum-of-t", WORDS, t=3)[""].statistic == g_of(
        [max(g) >> 52 for g in groups(WORDS, 3)], masses
    )


def test_ks_test():
    exact = stats.kstest(np.array(WORDS, float) / 2.0**64, "uniform").statistic
    assert exact - 2**-12 <= measure("ks-test", WORDS, cuts=CUTS)[""].statistic <= exact


def test_the_interval_that_is_furthest_off():
    words = [word for place, word in enumerate(WORDS) if word >> 59 != 20 or place % 4 == 0]
    found = measure("ks-test", words)["interval"]
    assert found.statistic == sum(word >> 59 == 20 for word in words) / len(words)
    assert found.log_p < -20


def test_anderson_darling():
    u = np.sort(np.array(WORDS, float) / 2.0**64)
    exact = -len(u) - np.mean((2 * np.arange(len(u)) + 1) * (np.log(u) + np.log1p(-u[::-1])))
    assert measure("anderson-darling", WORDS, cuts=CUTS)[""].statistic == pytest.approx(exact, abs=0.02)
    # Critical values of the limit distribution, from Marsaglia and Marsaglia (2004).
    for x, p in ((1.9329578, 0.1), (2.4923672, 0.05), (3.8781250, 0.01)):
        assert math.exp(uniformity.anderson_darling_log_p(x)) == pytest.approx(p, rel=1e-5)
    assert uniformity.anderson_darling_log_p(500) == pytest.approx(
        uniformity.anderson_darling_log_p(500.001), abs=0.01
    )


def test_autocorrelation():
    x = np.array(groups([((word >> 48) + 0.5) / 2**16 - 0.5 for word in WORDS], 1024))
    strongest = max((12 * np.mean(x * np.roll(x, lag, axis=1)) for lag in range(1, 11)), key=abs)
    assert measure("autocorrelation", WORDS, cuts=CUTS, lags=10)[""].statistic == pytest.approx(
        strongest, rel=1e-4
    )


def test_lattice():
    """The relation found is the spectral test's shortest vector: 9, -6, 1 for RANDU."""
    found = measure("lattice", built_in("randu", 5000), 31, cuts=CUTS[:3], dimensions=3)[""]
    assert found.data["relation"] == ["9", "-6", "1"]
    assert {round(x, 3) for x in found.data["across"]} <= set(range(-5, 10))


@pytest.mark.parametrize(
    ("step", "text"),
    [
        (lambda x: x[-30] + x[-127], "x[n] = x[n-30] + x[n-127]"),
        (lambda x: x[-127] - x[-30], "x[n] = -x[n-30] + x[n-127]"),
        (lambda x: -x[-127] - x[-30], "x[n] = -x[n-30] - x[n-127]"),
        (lambda x: x[-30] ^ x[-127], "x[n] = x[n-30] ^ x[n-127]"),
    ],
)
def test_sparse_lags(step, text):
    found = measure("sparse-lags", recurrence(step, 127, 2000), 32, CUTS[:3], lags=500)[""]
    assert (found.statistic, found.detail[: len(text)]) == (1024, text)


def test_sparse_parity():
    words = sound(2000, 32).tolist()
    rows = np.reshape(bits_of(words[:512], 32), (256, 64))
    _, first, second = max(
        (abs(128 - int((rows[:, 0] ^ rows[:, a] ^ rows[:, b]).sum())), -a, -b)
        for a, b in itertools.combinations(range(1, 64), 2)
    )
    fresh = np.array([bits_of(pair, 32) for pair in windows(words[512:], 2)[:1024]])
    even = 1 - np.mean(fresh[:, 0] ^ fresh[:, -first] ^ fresh[:, -second])
    assert (
        measure("sparse-parity", words, 32, CUTS[:3], span=64, samples=256, anchors=1)[""].statistic == even
    )


@pytest.mark.parametrize("modulus", [3, 5, 17])
def test_residues(modulus):
    pairs = np.array(windows([word % modulus for word in WORDS], 2))
    sizes = [
        abs(np.mean(np.exp(2j * np.pi * (pairs @ [a, b]) / modulus)))
        for a in range(modulus)
        for b in range(1, modulus)
    ]
    found = measure("residues", WORDS, cuts=CUTS, modulus=modulus, k=2)[""]
    assert found.statistic == pytest.approx(max(sizes), rel=1e-4)


def test_successors():
    words = [*WORDS, *WORDS[:300]]
    after, differences = {}, Counter()
    for word, following in itertools.pairwise(words):
        if word % 2**20 in after:
            differences[(after[word % 2**20] ^ following) % 2**16] += 1
        after[word % 2**20] = following
    found = measure("successors", words, bits=20, sieve=0)[""]
    assert (found.n, found.statistic) == (differences.total(), differences[0])


@pytest.mark.parametrize("offset", [-1, 2])
def test_successors_further_off(offset):
    words, earlier, equal, pairs = [*WORDS, *WORDS[:300]], {}, 0, 0
    for place in range(max(0, -offset), len(words) - max(0, offset)):
        key, other = words[place] % 2**20, words[place + offset] % 2**16
        pairs, equal = pairs + (key in earlier), equal + (earlier.get(key) == other)
        earlier[key] = other
    found = measure("successors", words, bits=20, sieve=0, offset=offset)[""]
    assert (found.n, found.statistic) == (pairs, pytest.approx(equal, abs=0.5))


def test_hidden_counter():
    """With 256 keys and 2,048 slots, no key displaces another."""
    pieces = sound(1 << 14, 32).tolist()
    for start in range(2048, len(pieces), 96):
        pieces[start : start + 3] = pieces[start - 640 : start - 637]
    earlier, pairs, copies = {}, 0, Counter()
    for place, piece in enumerate(pieces):
        if 1 <= place % 32 <= 5:
            key = place % 32, piece & 0x000F000F
            if key in earlier:
                pairs += 1
                for side in -1, 1:
                    copies[side] += pieces[place + side] == pieces[earlier[key] + side]
            earlier[key] = place
    check = build("hidden-counter", 32, bits=4, period=32, phases=5)
    for part in np.split(np.array(pieces, np.uint32), [2, 38, 9000]):
        check.update(Block(Layout(2**32), part))
    assert check.results()[0].n == pairs
    tables = counters.counted(check)[0].reshape(2, 8, -1)
    assert [int(side[:, 0].min()) for side in tables] == [copies[-1], copies[1]]


def test_column_parity_finds_the_best_mask_of_each_set():
    histories = np.random.default_rng(1).integers(16, size=(5, 999), dtype=np.uint8)
    sets = np.array([[0, 1, 2, 3], [0, 2, 3, 4]])
    for chosen, size, mask in zip(sets, *parity.best_masks(histories, sets, 4), strict=True):
        cells = sum(histories[column].astype(int) << 4 * place for place, column in enumerate(chosen))
        sums = np.abs(walsh_hadamard(np.bincount(cells, minlength=2**16).astype(float)))
        assert size == sums[mask] == sums[1:].max()


def test_column_parity():
    words = np.array(WORDS, np.uint64)
    words[2:] ^= (words[2:] ^ words[1:-1] >> 7 ^ words[1:-1] >> 8) & 1 & words[2:] >> 40
    found = measure("column-parity", words, columns=2, rows=3, samples=1024)[""]
    fresh = words[1026 : 4 * 1027].tolist()
    shares = [
        np.mean([(a & 0x180 ^ b & 1).bit_count() % 2 == 0 for a, b in itertools.pairwise(part)])
        for part in (fresh[:-1], fresh[1:])
    ]
    assert found.n == len(fresh) - 2
    assert found.statistic in shares


@pytest.mark.parametrize("pairs", [3, 500, 200_000])
def test_the_bound_on_distinct_differences_holds_and_is_not_slack(pairs):
    cells, logs = differentials.CELLS, []
    for seed in range(300 if pairs < 1000 else 30):
        counts = np.bincount(np.random.default_rng(seed).integers(cells, size=pairs), minlength=cells)
        logs.append(differentials._distinct(counts, pairs, "")[0])
    assert stats.binom.sf(sum(log < math.log(0.05) for log in logs) - 1, len(logs), 0.05) > 1e-3
    assert pairs < 10 or min(logs) < -0.7


def test_portmanteau():
    rows = np.array([word.bit_count() - 32 for word in WORDS[: 19 * 1024]]).reshape(-1, 128)
    sums = [(rows * np.roll(rows, lag, axis=1)).sum() for lag in range(1, 21)]
    found = measure("portmanteau", WORDS[: 19 * 1024], cuts=CUTS, lags=20)[""]
    assert found.statistic == pytest.approx(sum(total**2 for total in sums) / (16**2 * rows.size), rel=1e-12)


def test_avalanche():
    words = [word & WORDS[index - 1] if index % 4 == 3 else word for index, word in enumerate(WORDS[:9999])]
    distances = [(a ^ b).bit_count() for a, b in itertools.pairwise(words)]
    masses = {k: stats.binom.pmf(k, 64, 0.5) for k in range(65)}
    found = measure("avalanche", words)[""]
    assert (found.n, found.statistic) == (9998, g_of(distances, masses))


def test_opening():
    pairs = itertools.combinations([0, 2**64 - 1, *WORDS[:64]], 2)
    assert measure("opening", WORDS, cuts=CUTS)[""].statistic == min((a ^ b).bit_count() for a, b in pairs)


def test_value_frequency():
    rolls = np.random.default_rng(1).integers(6, size=2100, dtype=np.uint64)
    check = ValueFrequency(Layout(6))
    check.update(Block(Layout(6), sound(100, 63), rolls))
    single, pairs, triples = check.results()
    windows = np.lib.stride_tricks.sliding_window_view(rolls.astype(int), 3)
    combinations = np.array(list(itertools.product(range(6), range(6), range(1, 6))))
    biases = np.abs(np.exp(2j * np.pi / 6 * (windows @ combinations.T)).mean(axis=0))
    assert triples.statistic == pytest.approx(biases.max(), rel=1e-5)
    assert triples.log_p > math.log(0.01)
    assert single.statistic == g_of(rolls.tolist(), uniform(range(6)))
    assert pairs.statistic == g_of(groups(rolls.tolist(), 2), uniform(itertools.product(range(6), repeat=2)))
