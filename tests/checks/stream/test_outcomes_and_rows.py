"""Dice, wheels, codes and rows: their repeats, and reports in their own terms."""

import functools

import numpy as np
import pytest

import mcvalidate as mcv
from mcvalidate.core import registry
from mcvalidate.families.generator.checks.evidence import DEPENDENT
from mcvalidate.families.generator.checks.health.records import CLOCK
from mcvalidate.sources.source import Source, from_chunks
from mcvalidate.sources.words import WordReader
from tests.checks.stream.test_contract import assert_valid
from tests.checks.tokens.made import failed
from tests.sweeps import sweep

certify = functools.partial(mcv.certify, seed=1, jobs=1)


@pytest.fixture
def rng():
    return np.random.default_rng(3)


def measure(name, values, span, record=0):
    """The evidence by label, and the values that made whole words."""
    read = from_chunks(iter([values.astype(np.uint64)]))
    reader = WordReader(Source(read, span, [], is_own=True, record=record))
    check = registry.get("check", name).factory(reader.layout)
    for words in 700, len(values):
        check.update(reader.read(words))
    whole = len(values) - len(values) % reader.layout.values_per_word
    return {item.label: item for item in check.results()}, values[:whole]


def test_the_counts_are_those_of_plain_python(rng):
    found, values = measure("repeats", rng.integers(37, size=9000), 37, record=3)
    rows = values[: len(values) // 3 * 3].reshape(-1, 3)[-found["rows"].n :].tolist()
    assert found["rows"].n > 2500 and found["rows"].statistic == len(rows) - len(set(map(tuple, rows)))

    found, values = measure("repeats", rng.integers(10**5, size=9000), 10**5)
    last = values[-found["values"].n :].tolist()
    assert found["values"].n > 8000 and found["values"].statistic == len(last) - len(set(last))

    found, values = measure("value-frequency", rng.integers(40, size=9000) % 37, 37)
    assert found["outcome"].statistic == np.bincount(values).max()


@sweep("runs", sample=90, whole=3000)
def test_p_values_are_valid_where_repeats_are_common(runs):
    logs = {}
    for run in range(runs):
        span, record = [(6, 4), (37, 2), (1000, 0)][run % 3]
        values = np.random.default_rng(run).integers(span, size=12_000)
        for name in "repeats", "value-frequency":
            for label, item in measure(name, values, span, record)[0].items():
                logs.setdefault(label, []).append(item.log_p)
    assert {"avoided", "values", "rows", "outcome"} <= set(logs)
    assert_valid(logs)


def test_a_short_seed_is_measured_behind_codes_rows_and_lines_of_hex(rng):
    seeds = rng.integers(2**15, size=8000)
    codes, rows = rng.integers(10**6, size=2**15), rng.integers(256, size=(2**15, 16), dtype=np.uint8)
    for data, check in [
        (codes[seeds], "repeats/values"),
        (rng.integers(1, 7, (2**15, 20))[seeds], "repeats/rows"),
        ("".join(f"{row.tobytes().hex()}\n" for row in rows[seeds]).encode(), "repeats/rows"),
    ]:
        first = failed(certify(data))[0]
        assert first.check == check and first.data["bits"] == pytest.approx(15, abs=0.4)


def test_too_few_repeats_fail(rng):
    never_reused, never_twice = rng.permutation(10**6)[:20_000], rng.integers(1, 1000, 50_000).cumsum() % 1000
    assert failed(certify(never_reused, value_range=(0, 999_999)))[0].check == "repeats/values"
    first = failed(certify(never_twice))[0]
    assert (first.check, first.statistic) == ("repeats/avoided", 0)


def test_a_sound_wheel_is_reported_in_values(rng):
    report = certify(rng.integers(37, size=90_000))
    assert report.verdict == "pass" and "90,000 values" in report.summary
    assert "value-frequency" in {row["check"] for row in report.detectable}
    assert not [line for line in report.rules_out if " bit" in line]


def test_faults_of_a_wheel_are_named_by_their_signatures(rng):
    steps = rng.choice(37, 90_000, p=np.r_[1, 1.5, np.ones(35)] / 37.5)
    hot = np.where(rng.random(90_000) < 0.01, 17, rng.integers(37, size=90_000))
    modulo, clock, dependent, loaded = (
        failed(certify(values))
        for values in (
            rng.integers(256, size=90_000) % 37,
            rng.integers(37, size=30_000).repeat(3),
            steps.cumsum() % 37,
            hot,
        )
    )
    assert all("8 random bits modulo 37" in result.cause for result in modulo)
    assert (clock[0].cause, dependent[0].cause) == (CLOCK, DEPENDENT)
    assert np.argmax(loaded[0].data["observed"]) == 17 and " 17 " in loaded[0].detail
    assert not loaded[0].cause.startswith("Modulo")


def drawn(rng, items, size):
    return rng.random((4000, items)).argsort()[:, :size] + 1


SHAPES = {
    "sorted lottery": (lambda rng: np.sort(drawn(rng, 49, 6)), r"subsets\(49, 6, 1\)"),
    "lottery as drawn": (lambda rng: drawn(rng, 49, 6), r"subsets\(49, 6, 1\)"),
    "decks": (lambda rng: drawn(rng, 52, 52), r"permutations\(52\)"),
    "a bonus ball": (lambda rng: np.c_[drawn(rng, 69, 5), drawn(rng, 26, 1)], "column 6 .* --column"),
}


@pytest.mark.parametrize(("make", "advice"), SHAPES.values(), ids=SHAPES)
def test_rows_that_would_fail_for_their_shape_are_refused(make, advice, rng):
    text = "".join(",".join(map(str, row)) + "\n" for row in make(rng).tolist())
    for data, options in (make(rng), {}), (text.encode(), {"column": "all"}):
        with pytest.raises(mcv.InputError, match=advice):
            certify(data, **options)


def test_other_rows_are_judged(rng):
    dice = rng.integers(1, 7, (36_000, 5))
    assert certify(dice).verdict == "pass"
    dice[:, 2] = rng.integers(1, 4, len(dice))
    assert certify(dice, value_range=(1, 6)).verdict == "fail"
    assert certify(np.tile(rng.permutation(100), 600).reshape(-1, 10)).verdict == "fail"
