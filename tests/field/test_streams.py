"""Streams as programs really make them. What is only inferred must neither convict them nor hide a flaw."""

import array
import ctypes
import io

import numpy as np
import pytest
from scipy import special, stats

import mcvalidate as mcv
from benchmarks.composed.run import tally
from benchmarks.composed.streams import compose, congruential, fraction
from mcvalidate.sources.rounding import by_rank
from mcvalidate.sources.source import from_chunks

N = 1 << 17


def words(n=N):
    return np.random.PCG64(1).random_raw(n)


def randu(n=N):
    return congruential(65539, 0, 31, n)


def biased(n=N, place=1):
    chosen = np.random.default_rng(2).random(n) < 0.2
    return words(n) | chosen.astype(np.uint64) << 63 - place


def below(span):
    return lambda w: (fraction(w) * span).astype(np.int64)


def certify(values, **options):
    return mcv.certify(values, **{"seed": 1, "max_bytes": "128K", **options})


def single(w):
    return fraction(w).astype(np.float32)


FORMS = {
    "uniform(1, 2)": (lambda w: 1 + fraction(w), {"value_range": (1, 2)}),
    "uniform(10, 11)": (lambda w: 10 + fraction(w), {"value_range": (10, 11)}),
    "uniform(1, 3)": (lambda w: 1 + 2 * fraction(w), {"value_range": (1, 3)}),
    "1 - exp(-E)": (lambda w: 1 - np.exp(np.log(fraction(w))), {}),
    "1 - float32": (lambda w: 1 - single(w), {}),
    "a transform in single precision": (lambda w: special.ndtr(special.ndtri(single(w))), {}),
    "float32 rounded to 6 decimals": (lambda w: single(w).round(6), {}),
    "times 2.328306e-10": (lambda w: (w >> 32) * 2.328306e-10, {}),
    "times 4.656612875e-10": (lambda w: (w >> 33) * 4.656612875e-10, {}),
    "times 3.0517e-5": (lambda w: (w >> 49) * 3.0517e-5, {}),
    "1 - k / m": (lambda w: 1 - below(2**31 - 1)(w) / (2**31 - 1), {}),
    "k / (2^48 - 1)": (lambda w: (w >> 16) / (2**48 - 1), {}),
    "48 bits times a constant, shifted and back": (lambda w: (w >> 16) * 3.5527136788e-15 + 1 - 1, {}),
    "shifted and back": (lambda w: (w >> 48) / 65535 + 100 - 100, {}),
    "angles to 2 decimals": (lambda w: (fraction(w) * 2 * np.pi).round(2), {"value_range": (0, 2 * np.pi)}),
    "float16": (lambda w: fraction(w).astype(np.float16), {}),
    "float16 volts": (lambda w: (3.3 * fraction(w)).astype(np.float16), {"value_range": (0, 3.3)}),
    "memoryview of doubles": (lambda w: memoryview(fraction(w)), {}),
    "pieces of array.array": (lambda w: (array.array("d", part) for part in np.split(fraction(w), 8)), {}),
    "multiples of 3": (lambda w: 3 * below(1000)(w), {}),
    "even numbers": (lambda w: 2 * below(500)(w), {}),
    "percentages in uint8": (lambda w: below(100)(w).astype(np.uint8), {}),
}


@pytest.mark.slow
@pytest.mark.parametrize(("form", "declared"), FORMS.values(), ids=FORMS)
def test_a_form_passes_unless_its_generator_is_flawed(form, declared):
    certify(form(words()), **declared).assert_passed()
    assert [certify(form(flawed()), **declared).verdict for flawed in (randu, biased)] == ["fail", "fail"]


SMALL_RANGES = {
    "plus or minus one": lambda w: 2 * below(2)(w) - 1,
    "coins as floats": lambda w: below(2)(w).astype(float),
    "a mask of 0 and 255": lambda w: (255 * below(2)(w)).astype(np.uint8),
    "dice from ctypes": lambda w: (ctypes.c_uint8 * len(w)).from_buffer(below(6)(w).astype(np.uint8)),
    "dice as uint8": lambda w: (below(6)(w) + 1).astype(np.uint8),
}


@pytest.mark.parametrize("form", SMALL_RANGES.values(), ids=SMALL_RANGES)
def test_a_small_range_passes_unless_it_is_loaded(form):
    certify(form(words(1 << 19))).assert_passed()
    assert certify(form(biased(1 << 19, place=0))).verdict == "fail"


@pytest.mark.parametrize("span", [10, 20])
def test_the_planes_of_randu_show_in_a_small_range(span):
    assert certify(below(span)(randu())).verdict == "fail"


def test_midpoints_are_found_behind_decimals():
    report = certify((360 * ((words() >> 40) + 0.5) / 2**24).round(4), value_range=(0, 360))
    assert (report.verdict, "1/16,777,216" in " ".join(report.reading)) == ("pass", True)


def test_a_range_that_leaves_out_zero_is_found():
    generator = np.random.default_rng(1)
    report = certify(lambda: generator.integers(1, 65536, 1 << 18))
    assert report.verdict == "pass"
    assert "from 1 to 65,535" in " ".join(report.reading)
    assert certify(below(65535)(randu(1 << 21)) + 1).verdict == "fail"


@pytest.mark.parametrize(
    ("values", "declared"),
    [
        (lambda: 1 + fraction(words()), {"value_range": (1, 3)}),
        (lambda: 1 - single(words()), {"bits": 24}),
        (lambda: 2 * below(500)(words()), {"value_range": (0, 999)}),
        (lambda: (words() >> 33).astype(np.uint32), {"bits": 32}),
        (lambda: (words() >> 33).astype(np.uint32).tobytes(), {"format": "u32"}),
        (lambda: io.BytesIO(bytes(below(255)(words()).astype(np.uint8))), {}),
        (lambda: (words() >> 32).astype(np.uint32) | 1, {}),
        (lambda: (words() >> 32).astype(np.uint32) | 1 << 31, {}),
    ],
)
def test_what_is_declared_or_claimed_is_judged_in_full(values, declared):
    assert certify(values(), **declared).verdict == "fail"


@pytest.mark.parametrize(
    "narrow",
    [
        lambda w: (w >> 33).astype(np.uint32),
        lambda w: below(255)(w).astype(np.uint8),
        lambda w: (w >> 33) * 2,
    ],
)
def test_a_range_that_looks_like_a_fault_is_inconclusive(narrow):
    report = certify(narrow(words()))
    assert (report.verdict, "--bits or --range" in report.summary) == ("inconclusive", True)
    assert certify(narrow(randu())).verdict == "fail"


@pytest.mark.parametrize(("bits", "place"), [(53, 49), (53, 52), (24, 19), (32, 31)])
def test_one_biased_low_bit_is_not_taken_for_rounding(bits, place):
    assert certify((biased(place=place) >> 64 - bits) / 2**bits).verdict == "fail"


def test_a_biased_low_bit_is_seen_above_a_rounded_one():
    assert certify(1 + fraction(biased(place=40)), value_range=(1, 2)).verdict == "fail"


def test_two_stuck_low_bits_are_not_taken_for_rounding():
    assert certify(((words() >> 40 | 0x110) / 2**24).astype(np.float32)).verdict == "fail"


def test_copied_values_are_not_taken_for_a_coarse_resolution():
    values = fraction(words())
    values[5000::20] = values[:-5000:20]
    assert certify(values, max_bytes="1M").verdict == "fail"


def test_filler_does_not_hide_a_cycle():
    report = certify(np.tile(fraction(words(50_000)).astype(np.float16), 2))
    assert (report.results[0].check, report.results[0].statistic) == ("cycle", 50_000)


def test_floats_of_another_range_are_refused_by_name():
    with pytest.raises(mcv.InputError, match="--range"):
        certify(1 + fraction(words()))


def test_a_failure_on_a_range_that_the_run_disproved_is_refused_by_name(tmp_path):
    (battery := tmp_path / "pairs.toml").write_text('schema = 1\n[[checks]]\nname = "pair-frequency"\n')
    generator = np.random.default_rng(1)
    with pytest.raises(mcv.InputError, match=r"short of the range.*--range"):
        certify(lambda n: generator.integers(4_294_400_000, size=n), battery=battery, max_bytes="512M")


@pytest.mark.parametrize(
    ("span", "dtype", "declared"), [(256, np.uint8, {}), (10, np.int64, {"value_range": (0, 9)})]
)
def test_narrow_values_with_a_correlation_fail(span, dtype, declared):
    z = np.random.default_rng(5).standard_normal(2**18 + 101)
    z = (z[101:] + 0.05 * z[:-101]) / np.hypot(1, 0.05)
    values = (special.ndtr(z) * span).astype(np.int64).clip(0, span - 1).astype(dtype)
    failed = [result for result in certify(values, **declared).results if result.outcome == "fail"]
    assert any(
        own.origin.check == "autocorrelation" and own.origin.statistic == "own" and " 101 " in own.detail
        for own in failed
    )


def test_composed_streams():
    counts = tally("streams", range(12), twins_every=2)
    assert not counts["sound, default size", "fail"] + counts["twin", "pass"]
    assert counts["sound, default size", "inconclusive"] <= 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "verdict"),
    [(seed, "pass") for seed in (900633, 901023, 901118, 1000157, 1000160, 1000607, 1604887)]
    + [(seed, "inconclusive") for seed in (900603, 1000955, 1600340)],
)
def test_a_grid_that_the_values_fill_unevenly_does_not_convict(seed, verdict):
    case = compose(seed)
    assert (case.sound().verdict, case.twin().verdict) == (verdict, "fail")


def rounded_twice(w):
    return (below(317)(w) / 317).round(2)


def test_a_few_uneven_steps_are_judged_by_their_order():
    report = certify(rounded_twice(words()))
    assert (report.verdict, "--bits" in report.summary) == ("inconclusive", True)
    assert certify(rounded_twice(words()), bits=6).verdict == "fail"


def bfloat16(values):
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.rint(mantissa * 256) / 256, exponent)


@pytest.mark.parametrize(
    ("form", "declared"),
    [
        (lambda w: bfloat16((w >> 48) / 2**16).round(6), {}),
        (lambda w: bfloat16((1 + (w >> 52) / 2**12).round(5)), {"value_range": (1, 2)}),
    ],
)
def test_few_significant_bits_and_decimals_together_do_not_convict(form, declared):
    assert certify(form(words()), **declared).verdict == "inconclusive"
    assert certify(form(randu()), **declared).verdict == "fail"


def stalled():
    values = words()
    values[70_000:70_100] = values[70_000]
    return values


FLAWS = {
    "RANDU": randu,
    "a biased bit": biased,
    "a cycle": lambda: np.tile(words(N // 2), 2),
    "a stall": stalled,
    "blank reads": lambda: np.where(np.random.default_rng(2).random(N) < 0.05, 0, words()),
}


@pytest.mark.parametrize("flawed", FLAWS.values(), ids=FLAWS)
def test_rounding_twice_hides_no_flaw(flawed):
    assert certify(rounded_twice(flawed())).verdict == "fail"


@pytest.mark.parametrize(
    "form",
    [
        lambda w: ((w >> 49) % 10_000) / 10_000,
        lambda w: (fraction(w) ** 1.1).round(2),
        lambda w: (w >> 48 & np.where(w % 8 == 0, 0xFFFE, 0xFFFF).astype(np.uint64)) / 2**16,
        lambda w: (w >> 44 & 0xFFEFF) / (2**20 - 1),
    ],
    ids=["modulo bias", "a slope", "a word's last bit", "a stuck middle bit"],
)
def test_unevenness_that_rounding_cannot_leave_fails(form):
    assert certify(form(words())).verdict == "fail"


def test_a_slope_that_is_too_slight_to_tell_from_rounding_does_not_pass():
    assert certify((fraction(words()) ** 1.04).round(2)).verdict == "inconclusive"


def test_values_in_the_order_of_their_ranks_are_uniform():
    keys = np.random.default_rng(3).exponential(size=N)
    ranked = by_rank(from_chunks(iter([keys])), 64)(N + 1)
    assert np.all(np.diff(ranked[np.argsort(keys)].astype(int)) >= 0)
    assert 0.001 < stats.chisquare(np.bincount(ranked.astype(int), minlength=64)).pvalue < 0.999


def test_floats_at_the_two_ends_of_any_range():
    uniform = np.random.default_rng(1).random(1 << 20)
    for share, verdict in (0.5, "pass"), (0.51, "fail"):
        assert mcv.certify(np.where(uniform < share, 7.0, 12.0), value_range=(7, 12)).verdict == verdict


@pytest.mark.parametrize(("dtype", "verdict"), [(np.float32, "inconclusive"), (np.float64, "fail")])
def test_floats_that_are_served_again_at_varying_distances_do_not_pass(dtype, verdict):
    rng = np.random.default_rng(1)
    values = (360 * rng.random(70_000)).astype(dtype)
    assert mcv.certify(values, value_range=(0, 360)).verdict == "pass"
    places = rng.choice(np.arange(200, len(values)), 100, replace=False)
    values[places] = values[places - rng.integers(70, 200, 100)]
    report = mcv.certify(values, value_range=(0, 360))
    assert (report.verdict, "used twice" in report.summary) == (verdict, verdict == "inconclusive")
