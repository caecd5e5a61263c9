"""The health checks against naive versions, and their indifference to how a stream is cut up."""

import itertools
import math
import re
from collections import Counter

import numpy as np
import pytest

from mcvalidate.core import registry
from mcvalidate.families.generator.checks.duplicates import count_repeats, sort_uniform
from mcvalidate.families.generator.checks.health import matches
from mcvalidate.families.generator.checks.health.matches import Condition, Matches
from mcvalidate.families.generator.checks.opening import HEALTH_CHECKS
from mcvalidate.sources.source import Source, from_chunks
from mcvalidate.sources.words import WordReader

SPANS = [2, 6, 2**8, 2**12, 2**32, 10**9, 2**53]


def drawn(span, n, seed=0):
    return np.random.default_rng(seed).integers(span, size=n, dtype=np.uint64)


def fed(name, values, span=256, sizes=(1 << 19,)):
    reader = WordReader(Source(from_chunks(iter([values.copy()])), span, []))
    check = registry.get("check", name).factory(reader.layout)
    for block in itertools.takewhile(len, map(reader.read, itertools.cycle(sizes))):
        check.update(block)
    return check


def measured(name, values, span=256):
    return {evidence.label: evidence for evidence in fed(name, values, span).results()}


def runs_in(flags):
    """The start and length of each run of True."""
    edges = np.flatnonzero(np.diff(np.r_[False, flags, False]))
    return list(zip(edges[::2].tolist(), (edges[1::2] - edges[::2]).tolist(), strict=True))


@pytest.mark.parametrize(("alphabet", "dtype"), [(2, "u1"), (5, "u1"), (256, "u1"), (300, "u8")])
def test_matches_and_their_runs(alphabet, dtype):
    data, start = drawn(alphabet, 20_011).astype(dtype), 512
    for at, length in (100, 300), (490, 40), (4090, 9), (8128, 64), (9000, 5000), (20_000, 11):
        data[at : at + length] = 1
    conditions = [Condition(lag=lag, least=least) for lag in (1, 3, 64, 4096) for least in (1, 2, 7, 32)]
    scanner = Matches([*conditions, Condition(low=1, reach=alphabet // 3, least=3)], alphabet, start)
    for part in np.split(data, [1, 4096, 4100, 15_000]):
        scanner.add(part)
    for matched in scanner.found():
        lag, flags = matched.condition.lag, (data >= 1) & (data <= 1 + alphabet // 3)
        if lag:
            flags = np.r_[np.zeros(lag, bool), data[lag:] == data[:-lag]]
        runs = [run for run in runs_in(flags) if run[1] >= matched.condition.least and sum(run) > start]
        assert Counter(min(length, 64) for _, length in runs) == Counter(dict(enumerate(matched.runs)))
        assert matched.longest_run().stretches == [max(runs, key=lambda run: run[1])]
        flags[:start] = False
        assert matched.total().count == flags.sum()
        assert matched.densest_piece().count == np.add.reduceat(flags * 1, range(0, len(data), 4096)).max()


@pytest.mark.parametrize(("lag", "length"), [(5, 576), (48, 576), (128, 128), (4096, 4096)])
def test_probes_find_what_is_promised_late_in_a_stream(lag, length):
    data = drawn(256, matches.IN_FULL + 30_000).astype("u1")
    for at in range(matches.IN_FULL + 9000, matches.IN_FULL + 13_096, 1361):
        tail = data.copy()
        tail[at : at + length] = np.resize(data[at - lag : at], length)
        assert min(item.log_p for item in measured("repeats", tail).values()) < -100


def test_repeats():
    data = drawn(256, 40_000).astype("u1")
    data[7001:7021] = [1, 2, 3, 4, 5] * 4
    for at in 9002, 12_003, 30_001:
        data[at : at + 4] = data[at - 4 : at]
        data[at + 100 : at + 104] = 255
    found = measured("repeats", data)
    assert (found["stuck"].data["offsets"], found["stuck"].statistic) == ([7001], 20)
    assert "0x01 0x02 0x03 0x04 0x05" in found["stuck"].detail
    assert found["stuck"].log_p == pytest.approx(math.log(27 * 40_000 * 256.0**-15))
    assert (found["blank"].data["offsets"], found["blank"].statistic) == ([9102, 12_103, 30_101], 3)
    data[7001:7021] = range(20)
    assert measured("repeats", data)["stale"].data["offsets"] == [9002, 12_003, 30_001]


def test_replay():
    data = drawn(256, 30_000).astype("u1")
    assert measured("replay", data)[""].log_p == 0
    data[20_003:20_018] = data[999:1014]
    assert measured("replay", data)[""].log_p == 0
    data[20_018] = data[1014]
    found = measured("replay", data)[""]
    assert (found.data["offsets"], found.data["original"], found.statistic) == ([20_003], 999, 16)
    assert found.log_p == pytest.approx(math.log(30_000**2 / 2 * 2.0**-128))


@pytest.mark.parametrize("span", [2, 256])
def test_the_replay_that_is_ruled_out_is_caught_once_anchors_are_thinned(span):
    values = drawn(span, 1_200_000).astype("u1")
    (bound,) = fed("replay", values, span).rules_out(1e-10)
    length, caught = bound.error, 0
    assert length > (16 if span == 256 else 128) + 30
    for trial in range(10):
        faulty = values.copy()
        faulty[-length:] = values[5000 + 999 * trial :][:length]
        caught += measured("replay", faulty, span)[""].log_p < math.log(1e-10)
    assert caught >= 9


def test_a_stream_of_nothing_but_anchors_stays_in_bounds():
    data = np.resize(np.array([0, 0, 0, 0xA7], "u1"), 5 << 20)
    assert measured("replay", data)[""].n == len(data)


def test_missing_values():
    data = drawn(256, 200_000).astype("u1")
    waits = []
    for start in range(512, len(data), 1 << 16):
        waits.append((int(np.unique(data[start:], return_index=True)[1].max()), start))
    check = fed("missing-values", data)
    assert check._singles.longest_absence()[1:3] == max(waits)[::-1]
    data[66_000:140_000][np.isin(data[66_000:140_000], (3, 4))] = 9
    found = measured("missing-values", data)[""]
    assert (found.data["offsets"], found.statistic) == ([66_048], 1 << 16)
    assert found.log_p == pytest.approx(math.log(math.comb(256, 2) * 16) + 2**16 * math.log(254 / 256))


def test_framing():
    data = drawn(256, 50_000).astype("u1")
    data[7000:7100], data[1000:40_000:1000], data[1001:40_000:1000] = 65, 13, 10
    found, judged = measured("framing", data), data[512:].tobytes()
    assert found["line-ends"].statistic == judged.count(b"\r\n")
    assert found["marker"].statistic == max(Counter(judged).values())
    assert found["text"].statistic == max(length for _, length in runs_in((data >= 9) & (data < 127)))
    assert measured("framing", drawn(10, 5000), 10) == {}


@pytest.mark.parametrize("width", [31, 64])
def test_local_bias(width):
    words = drawn(2**width, (64 if width > 32 else 128) + 4096)
    words[3000:3400] |= np.uint64(1 << 21)
    words[1500:1550] &= words[2000:2050]
    signs = 2 * (words[-4096:, None] >> np.arange(width, dtype=np.uint64) & np.uint64(1)).astype(int) - 1

    def furthest(series, cell):
        found = []
        while cell <= 4096:
            cells = series.reshape(-1, cell, series.shape[1]).sum(axis=1)
            excess = np.abs(cells + np.vstack([0 * cells[:1], cells[:-1]])).max()
            found.append((excess**2 / cell, excess))
            cell *= 2
        return max(found)[1]

    found = measured("local-bias", words, 2**width)
    assert found["stretch"].statistic == furthest(signs.sum(axis=1, keepdims=True), 32)
    assert found["bit"].statistic == furthest(signs, 128)
    assert "bit 21 " in found["bit"].detail
    cell = round(
        int(re.search(r"\d[\d,]*", found["wander"].detail)[0].replace(",", "")) / (8 if width == 64 else 1)
    )
    sums = signs.reshape(-1, cell * width).sum(axis=1)
    assert found["wander"].statistic == pytest.approx(np.mean(sums**2) / (cell * width))


@pytest.mark.parametrize("span", SPANS)
@pytest.mark.parametrize("name", HEALTH_CHECKS)
def test_blocks_change_nothing(name, span):
    values = drawn(span, 420_000 if name == "replay" else 70_000)
    values[30_000:30_200], values[60_001:60_301] = 1, values[5000:5300]
    assert fed(name, values, span).results() == fed(name, values, span, (1, 2, 61, 511, 4097)).results()


@pytest.mark.parametrize("span", [2, 3, 256, 1000])
def test_p_values_are_valid_on_narrow_values_and_small_captures(span):
    logs = []
    for seed, name in itertools.product(range(25), HEALTH_CHECKS):
        logs += [item.log_p for item in fed(name, drawn(span, 64 << seed % 10, seed), span).results()]
    assert np.mean(np.array(logs) < math.log(0.05)) < 0.05
    assert min(logs) > math.log(1e-4)


@pytest.mark.parametrize(("bits", "dtype"), [(3, "u4"), (14, "u4"), (32, "u4"), (64, "u8")])
def test_equal_keys_and_sorting_agree_with_numpy(bits, dtype):
    for n in 0, 1, 129, 5000:
        keys = drawn(2**bits, n).astype(dtype)
        keys[: n // 50] = keys[n - n // 50 :]
        assert count_repeats(keys[None]) == n - len(np.unique(keys))
        assert not n or np.array_equal(sort_uniform(keys, bits), np.sort(keys))
