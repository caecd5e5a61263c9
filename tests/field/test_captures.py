"""Captures from faulty hardware: each must fail, with its simplest cause first and the place of it."""

import functools
import io
import re
import zlib

import numpy as np
import pytest

import mcvalidate as mcv
from mcvalidate.families.generator.checks.opening import HEALTH_CHECKS
from mcvalidate.reports.figures import Gallery

KIB, MIB = 1 << 10, 1 << 20
U32 = {"format": "u32"}
BITS = {"format": "u8", "bits": 1}


def words(rng, count):
    return rng.integers(0, 2**32, count, dtype="<u4")


def pasted(data, at, piece):
    return data[:at] + piece + data[at + len(piece) :]


def inside(piece, size=128 * KIB):
    return lambda rng: pasted(rng.bytes(size), size - 20_001, piece)


def replayed(size, length, shift):
    def make(rng):
        data = rng.bytes(size)
        return pasted(data, size * 7 // 8 + shift, data[5000 : 5000 + length])

    return make


def stale(size, share):
    def make(rng):
        rows = np.frombuffer(rng.bytes(size * 16 * KIB), "u1").reshape(-1, size)
        return np.repeat(rows, 1 + (rng.random(len(rows)) < share), axis=0).tobytes()

    return make


def zero_words(rng):
    values = words(rng, 256 * KIB)
    values[200 + rng.choice(len(values) - 200, 4, replace=False)] = 0
    return values.tobytes()


def stuck_for_a_while(rng):
    values = words(rng, 64 * KIB)
    values[50_000:51_000] |= 1 << 13
    return values.tobytes()


def changed(change):
    return lambda rng: change(rng.bytes(64 * KIB))


def with_ones(share):
    return lambda rng: np.packbits(rng.random(len(share)) < share).tobytes()


def sticky(rng):
    return (np.cumsum(rng.random(10**6) < 0.16) % 2).astype("u1")


LOG_LINE = b"E (1234) task_wdt: Task watchdog got triggered. The following tasks did not reset it:\r\n"
# What is captured, how it is read, the first failure, and a term or number that it must name.
FAULTS = {
    "zero key": (lambda _: bytes(32), {}, "repeats/stuck", "0x00"),
    "one key twice": (lambda r: r.bytes(16) * 2, {}, "repeats/stale", "16 bytes"),
    "long zeros at power-up": (lambda r: bytes(600) + r.bytes(64 * KIB), U32, "repeats/stuck", "offset 0 "),
    "idle line at the end": (lambda r: r.bytes(70_000) + b"\xff" * 16, {}, "repeats/stuck", "70,000"),
    "fill pattern": (inside(b"\xde\xad\xbe\xef" * 5), {}, "repeats/stuck", "0xDE 0xAD 0xBE 0xEF"),
    "stale words": (stale(4, 0.02), {}, "repeats/stale", "4 bytes.*polled"),
    "stale bytes": (stale(1, 0.02), {}, "repeats/stale", "not polled"),
    "stale words of 5 bytes": (stale(5, 0.001), {}, "repeats/stale", "5 bytes"),
    "buffer twice": (inside(np.random.default_rng(0).bytes(256) * 2), {}, "repeats/stale", "buffer"),
    "four zero words": (zero_words, U32, "repeats/blank", "0x00"),
    "no carriage return": (
        changed(lambda d: d.replace(b"\r", b"\n")),
        {},
        "missing-values",
        "0x0D.*terminal",
    ),
    "modulo 255": (lambda r: r.integers(0, 255, 64 * KIB, dtype="u1").tobytes(), {}, "missing-values", "255"),
    "flow control": (lambda r: r.bytes(16 * KIB).translate(None, b"\x11\x13"), {}, "missing-values", "XON"),
    "missing code": (
        lambda r: np.maximum(r.integers(0, 1024, 10**5), 1),
        {"bits": 10},
        "missing-values",
        "code",
    ),
    "text mode": (
        changed(lambda d: d.replace(b"\n", b"\r\n")),
        {"format": "u64"},
        "framing/line-ends",
        "text mode",
    ),
    "saved as UTF-8": (
        changed(lambda d: d.decode("latin1").encode()),
        {"format": "u8"},
        "framing/marker",
        "UTF-8",
    ),
    "frame marker": (
        lambda r: b"".join(b"\xa5" + r.bytes(62) for _ in range(999)),
        {},
        "framing/marker",
        "0xA5",
    ),
    "log message": (inside(LOG_LINE), {}, "framing/text", "log message"),
    "16K replayed off the word": (replayed(256 * KIB, 16 * KIB, 3), {}, "replay", "229,379"),
    "64 bytes replayed in 1M": (replayed(MIB, 64, 0), U32, "replay", "912,504"),
    "512 bytes replayed in 16M": (replayed(16 * MIB, 512, 1), {}, "replay", "14,675,065"),
    "replayed, big-endian": (replayed(64 * KIB, 40, 1), {"format": "u32be"}, "replay", "57,345"),
    "replayed, signed": (replayed(64 * KIB, 40, 1), {"format": "i32"}, "replay", "57,345"),
    "two boots": (lambda r: r.bytes(100_003) * 2, {}, "replay", "reset"),
    "two boots, in step": (lambda r: r.bytes(100_000) * 2, {}, "cycle", "reset"),
    "stuck bit": (
        lambda r: (words(r, 16 * KIB) | 512).tobytes(),
        U32,
        "bit-frequency/position",
        "stuck bit",
    ),
    "7-bit link": (
        changed(lambda d: bytes(b & 127 for b in d)),
        {"format": "u64"},
        "bit-frequency/position",
        "7-bit",
    ),
    "biased": (
        lambda r: (r.random(10**6) < 0.02).astype("u1").tobytes(),
        BITS,
        "bit-frequency/total",
        "Bias",
    ),
    "sampled too fast": (lambda r: sticky(r).tobytes(), BITS, "bit-runs/count", "too fast"),
    "sampled too fast, packed": (
        lambda r: np.packbits(sticky(r)).tobytes(),
        {},
        "bit-runs/count",
        "too fast",
    ),
    "mains hum": (
        with_ones(0.5 + 0.02 * np.sin(np.arange(MIB) / 5000)),
        {},
        "local-bias/wander",
        "comes and goes",
    ),
    "burst": (
        with_ones(np.where(np.arange(MIB) // 9000 == 99, 0.4, 0.5)),
        {},
        "local-bias/stretch",
        "are set",
    ),
    "loose contact": (stuck_for_a_while, U32, "local-bias/bit", "bit 13 "),
    "counter": (inside(np.arange(70_000, 70_100, dtype="<u4").tobytes()), {}, "repeats/stale", "a counter"),
    "ramp": (inside(bytes(range(256))), {}, "local-bias/stretch", "a ramp"),
}
INSIDE = 128 * KIB - 20_001
DATA = {
    "zero key": {"offsets": [0], "lengths": [32]},
    "one key twice": {"offsets": [16], "lengths": [16]},
    "long zeros at power-up": {"offsets": [0], "lengths": [600]},
    "idle line at the end": {"offsets": [70_000], "lengths": [16]},
    "fill pattern": {"offsets": [INSIDE], "lengths": [20]},
    "buffer twice": {"offsets": [INSIDE + 256], "lengths": [256]},
    "four zero words": {"lengths": [4] * 4},
    "log message": {"offsets": [INSIDE], "lengths": [len(LOG_LINE)]},
    "16K replayed off the word": {"offsets": [229_379], "lengths": [16 * KIB], "original": 5000},
    "replayed, big-endian": {"offsets": [57_345], "lengths": [40], "original": 5000},
    "replayed, signed": {"offsets": [57_345], "lengths": [40], "original": 5000},
    "two boots": {"offsets": [100_003], "original": 0},
    "two boots, in step": {"period": 100_000 // 8},
}


@functools.cache
def captured(name):
    make, options, _, _ = FAULTS[name]
    return mcv.certify(make(np.random.default_rng(zlib.crc32(name.encode()))), seed=1, **options)


def failed(report):
    return [result for result in report.results if result.outcome == "fail"]


@pytest.fixture
def health(tmp_path):
    """A battery of the health checks alone, whose limit is 128 KiB."""
    checks = ", ".join(f'{{ name = "{name}" }}' for name in ("bit-frequency", *HEALTH_CHECKS))
    (tmp_path / "health.toml").write_text(f'max_bytes = "128K"\nchecks = [{checks}]')
    return tmp_path / "health.toml"


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_fails_with_its_simplest_cause_first(name):
    _, _, check, said = FAULTS[name]
    report = captured(name)
    first = failed(report)[0]
    assert (report.verdict, first.check) == ("fail", check)
    assert {key: first.data[key] for key in DATA.get(name, ())} == DATA.get(name, {})
    assert re.search(said, f"{first.detail} {first.cause}")
    assert not re.search(r"congruen|Fibonacci|GF\(2\)", str(report))


@pytest.mark.parametrize("name", ["zero key", "four zero words", "64 bytes replayed in 1M", "mains hum"])
def test_the_report_draws_where_it_lies(name):
    report = captured(name)
    picture = Gallery(report, 1).of_finding(failed(report)[0], leads=True)
    assert "Where the fault lies" in picture.caption
    assert ("Original" in picture.svg) == ("replayed" in name)


def test_zeros_at_power_up_are_a_note_that_says_where():
    report = mcv.certify(bytes(128) + np.random.default_rng(1).bytes(80 * KIB), **U32)
    (note,) = [result for result in report.results if result.outcome == "note"]
    assert (report.verdict, note.check, note.data["lengths"]) == ("pass", "opening", [128])


def test_a_few_kib_among_hundreds_of_mib(health):
    data = np.random.SFC64(1).random_raw(300 * MIB // 8).view("u1")
    zeros, copy = 190 * MIB + 100_000, 300 * MIB * 7 // 8 + 5
    data[zeros : zeros + 4 * KIB], data[copy : copy + 8 * KIB] = 0, data[5000 : 5000 + 8 * KIB]
    report = mcv.certify(data.view("u8"), battery=health, keep_going=True)
    found = {result.check: result.data for result in failed(report)}
    assert (found["repeats/stuck"]["offsets"], found["repeats/stuck"]["lengths"]) == ([zeros], [4 * KIB])
    assert found["replay"]["offsets"][0] - found["replay"]["original"] == copy - 5000


def test_a_file_is_read_to_its_end_or_the_verdict_says_what_was_left(tmp_path, health):
    data = np.random.default_rng(1).bytes(MIB)
    (sound := tmp_path / "sound").write_bytes(data)
    (faulty := tmp_path / "faulty").write_bytes(data + bytes(16))
    assert failed(mcv.certify(faulty, battery=health))[0].data["offsets"] == [MIB]
    whole = mcv.certify(sound, battery=health)
    assert whole.verdict == "pass" and "1 MiB" in whole.summary and "128 KiB" in whole.summary
    assert whole.results[0].n == 128 * KIB // 8
    assert "768 KiB" in mcv.certify(sound, battery=health, max_bytes="256K").summary
    assert "921.7 KiB" in mcv.certify(sound, battery="nist", sequence_bits=838_400, sequences=1).summary
    assert "unread" in mcv.certify(io.BytesIO(data), battery=health, max_bytes="256K").summary
    exact = mcv.certify(sound, battery=health, max_bytes="1M")
    assert "unread" not in exact.summary and exact.tables["bytes"]["bytes"] == MIB
    assert any("131,072" in line for line in exact.reading)


def test_a_range_that_is_guessed_from_a_few_values_cannot_convict():
    values = np.random.default_rng(1).integers(2**31, 2**31 + 10**5, 20)
    with pytest.raises(mcv.InputError, match=r"too few.*--range"):
        mcv.certify(values)
    assert mcv.certify(values, bits=32).verdict == "fail"
    assert mcv.certify([2**32 - 1] * 10).verdict == "fail"
