"""Outside generators need no glue, and are judged on exactly the range that they claim."""

import io
import itertools
import random
import struct

import numpy as np
import pytest
import randomgen

import mcvalidate as mcv
from mcvalidate.sources.opening import open_source
from mcvalidate.sources.source import Declared


def certify(source, **options):
    return mcv.certify(source, **{"seed": 1, "max_bytes": "512K", **options})


def first_values(subject, count=5, **declared):
    with open_source(subject, Declared(**declared), 7) as source:
        return source.span, source.read(count).tolist()


def rng():
    return np.random.default_rng(3)


def one_at_a_time(values):
    return iter(values.tolist()).__next__


def yielding():
    yield from rng().integers(2**40, size=100_000).tolist()


class OnlyRandom(random.Random):
    def __init__(self):
        self.next = one_at_a_time(rng().random(100_000))

    def random(self):
        return self.next()


SOUND = {
    "bit generator class": lambda: np.random.Philox,
    "bit generator": lambda: np.random.SFC64(1),
    "outside bit generator": lambda: randomgen.ChaCha(1),
    "Generator": rng,
    "RandomState": lambda: np.random.RandomState(np.random.PCG64(1)),
    "factory with a seed": lambda: np.random.default_rng,
    "import path": lambda: "numpy.random:PCG64DXSM",
    "Random subclass": OnlyRandom,
    "callable of floats": lambda: one_at_a_time(rng().random(100_000)),
    "callable of 31 bits": lambda: one_at_a_time(rng().integers(2**31, size=200_000)),
    "callable of 64 bits": lambda: one_at_a_time(rng().integers(2**64, size=100_000, dtype=np.uint64)),
    "callable of signed": lambda: one_at_a_time(rng().integers(-(2**31), 2**31, size=200_000)),
    "callable of 15 bits": lambda: one_at_a_time(rng().integers(2**15, size=300_000)),
    "nine decimal digits": lambda: rng().integers(10**9, size=1 << 17),
    "callable of a prime range": lambda: one_at_a_time(rng().integers(1, 2**31 - 1, size=200_000)),
    "sized bytes": lambda: rng().bytes,
    "sized arrays": lambda: (lambda generator: lambda n: generator.random(n))(rng()),
    "generator function": lambda: yielding,
    "iterator of lists": lambda: iter(rng().random((20_000, 5)).tolist()),
    "iterator of short bytes": lambda: (lambda generator: (generator.bytes(77) for _ in range(9000)))(rng()),
    "list": lambda: rng().random(40_000).tolist(),
    "uint8 array": lambda: rng().integers(256, size=1 << 19, dtype=np.uint8),
    "big-endian array": lambda: rng().integers(2**32, size=1 << 17).astype(">u4"),
    "strided array": lambda: rng().random((400, 400))[:, ::2],
    "int64 array of 32 bits": lambda: rng().integers(2**32, size=1 << 17),
    "bool array": lambda: rng().random(1 << 21) < 0.5,
    "dice": lambda: rng().integers(1, 7, size=1 << 20),
    "float32": lambda: rng().random(1 << 17, np.float32),
    "32 bits rounded to float32": lambda: (rng().integers(2**32, size=1 << 20) / 2**32).astype(np.float32),
    "floats of 32 bits": lambda: rng().integers(2**32, size=1 << 17) / 2**32,
    "midpoints": lambda: (rng().integers(2**32, size=1 << 17) + 0.5) / 2**32,
    "floats over a prime": lambda: rng().integers(1, 2**31 - 1, size=1 << 17) / (2**31 - 1),
    "floats over RAND_MAX": lambda: rng().integers(32768, size=1 << 18) / 32767,
    "floats to 4 decimals": lambda: rng().random(1 << 18).round(4),
    "floats of 64 bits": lambda: rng().integers(2**64, size=1 << 17, dtype=np.uint64) / 2.0**64,
    "bytes": lambda: rng().bytes(1 << 17),
    "file object": lambda: io.BytesIO(rng().bytes(1 << 17)),
}


@pytest.mark.slow
@pytest.mark.parametrize("make", SOUND.values(), ids=SOUND)
def test_sound_sources_pass(make):
    certify(make()).assert_passed()


@pytest.mark.parametrize(
    "subject", [random.Random, random.Random(1), np.random.RandomState, np.random.MT19937, "random:Random"]
)
def test_every_way_into_the_mersenne_twister_shows_its_degree(subject):
    failures = [result for result in certify(subject).results if result.outcome == "fail"]
    assert [result.statistic for result in failures] == [19937]


def test_values_are_the_generators_own():
    assert first_values(np.random.PCG64) == (2**64, np.random.PCG64(7).random_raw(5).tolist())
    twin = random.Random(7)
    assert first_values(random.Random) == (2**32, [twin.getrandbits(32) for _ in range(5)])
    assert first_values([2**64 - 1, 3, 2**63 + 1], 3, bits=64) == (2**64, [2**64 - 1, 3, 2**63 + 1])
    assert first_values([-3, 4, 0], 3, value_range=(-3, 4)) == (8, [0, 7, 3])
    assert first_values(struct.pack("<2I", 1, 2)) == (2**64, [2**33 + 1])
    assert first_values(struct.pack("<2I", 1, 2), format="u32") == (2**32, [1, 2])


@pytest.mark.parametrize("modulus", [1000, 2**31 - 1, 4294967088, 10**12])
def test_the_denominator_of_floats_is_recovered(modulus):
    numerators = rng().integers(1, modulus - 1, size=5000)
    span, values = first_values(numerators * (1 / modulus))
    assert span in (modulus, modulus + 1)
    assert values == numerators[:5].tolist()


@pytest.mark.parametrize("bit", [0, 17, 31, 32, 63])
def test_every_bit_of_a_64_bit_word_is_tested(bit):
    words = rng().integers(2**64, size=1 << 16, dtype=np.uint64)
    words[::20] |= np.uint64(1 << bit)
    (result,) = [own for own in certify(words).results if own.check == "bit-frequency/position"]
    assert (result.outcome, np.argmax(result.data["ones"])) == ("fail", bit)
    assert f"Bit {bit} " in result.detail


BROKEN = {
    "constant": lambda: 42,
    "zero": lambda: 0,
    "zero float": lambda: 0.0,
    "zero bytes": lambda n: bytes(n),
    "counter": itertools.count(),
    "short cycle": itertools.cycle([5, 900_000, 77]),
    "float cycle": itertools.cycle([0.1, 0.25, 0.7]),
    "loaded die": rng().choice(np.arange(1, 7), 1 << 20, p=[0.17, 0.17, 0.16, 0.17, 0.17, 0.16]),
    "skewed integers": (rng().random(100_000) ** 2 * 10**9).astype(int),
    "narrow floats": rng().random(100_000) * 0.9,
}


@pytest.mark.parametrize("subject", BROKEN.values(), ids=BROKEN)
def test_broken_sources_fail(subject):
    assert certify(subject).verdict == "fail"


def test_a_flaw_in_the_low_digits_of_an_odd_range_is_not_hidden():
    evens = 2 * rng().integers(10**18 // 2, size=100_000)
    assert certify(evens, value_range=(0, 10**18 - 1)).verdict == "fail"


@pytest.mark.parametrize("at", [3, 70_000])
@pytest.mark.parametrize("impossible", [float("nan"), -0.25, 1.5, float("inf"), None, "0.5"])
def test_an_impossible_output_is_a_failure_not_an_error(impossible, at):
    values = rng().random(100_000).tolist()
    values[at] = impossible
    report = certify(iter(values), max_bytes="1M")
    assert (report.verdict, report.results[0].check, report.results[0].p_value) == ("fail", "range", 0)
    assert repr(impossible) in report.results[0].detail


def test_a_generator_outside_its_declared_range_fails():
    report = certify(np.random.PCG64, bits=31)
    assert (report.verdict, report.results[0].check, report.results[0].p_value) == ("fail", "range", 0)
    assert "2,147,483,647" in report.results[0].detail


def raises():
    raise OSError("unplugged")


@pytest.mark.parametrize(
    ("subject", "options", "error", "message"),
    [
        (raises, {}, mcv.SubjectError, "raises raised OSError: unplugged"),
        ((1 // (9 - i) for i in range(10)), {}, mcv.SubjectError, "ZeroDivisionError"),
        (3.5, {}, mcv.InputError, "cannot get random numbers from a float"),
        (lambda: "text", {}, mcv.InputError, "gave a str"),
        (lambda a, b: 1, {}, mcv.InputError, "needs 2 arguments"),
        (lambda: 2**70, {}, mcv.InputError, "wider than 64 bits"),
        (random.getrandbits, {}, mcv.InputError, "gave one int"),
        ([], {}, mcv.InputError, "gave no values"),
        (b"", {}, mcv.InputError, "is empty"),
        (np.empty(0), {}, mcv.InputError, "is empty"),
        (np.zeros(4, complex), {}, mcv.InputError, "not complex128"),
        (io.StringIO("1"), {}, mcv.InputError, "binary mode"),
        (rng().integers(123456789, size=10**5), {}, mcv.InputError, "Declare their range"),
        (np.arange(9), {"bits": 3}, mcv.InputError, "value number 9 is 8"),
        (b"\xff" * 8, {"format": "u32", "bits": 31}, mcv.InputError, "does not fit"),
        (b"\xff" * 8, {"format": "f64"}, mcv.InputError, "is nan"),
        (b"\xff" * 8, {"format": "u8", "bits": 9}, mcv.InputError, "cannot hold"),
        (b"\xff" * 8, {"format": "u46"}, mcv.InputError, "Did you mean"),
        ("pcg64", {"format": "u32"}, mcv.InputError, "applies to bytes"),
        ("pcg64", {"bits": 65}, mcv.InputError, "bits must be"),
        ("pcg64", {"value_range": (5, 5)}, mcv.InputError, "high end"),
        ("numpy.random:PCG46", {}, mcv.InputError, "Did you mean 'PCG64'"),
        ("no_such_module:x", {}, mcv.InputError, "no module named"),
    ],
)
def test_bad_input_gets_a_clear_error(subject, options, error, message):
    with pytest.raises(error, match=message):
        certify(subject, **options)


def test_the_report_says_how_raw_data_was_read():
    reading = " ".join(certify(rng().bytes((1 << 17) + 3)).reading)
    assert "little-endian u64" in reading and "3 bytes" in reading
