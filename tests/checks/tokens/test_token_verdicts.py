"""Tokens as they are found in use: their verdicts, their bits, and the causes that are named."""

import base64
import math
import uuid

import numpy as np
import pytest

import mcvalidate as mcv
from mcvalidate.api.certify import certify_watched
from mcvalidate.families.generator.checks.health import records
from mcvalidate.families.generator.tokens import runner
from tests.checks.tokens.made import (
    BASE58,
    BASE62,
    CROCKFORD,
    DIGITS,
    HEX,
    N,
    certify,
    encoded,
    failed,
    in_base,
    spelled,
    strings,
    uuids,
)

NOW = 1_772_000_000_000


@pytest.fixture
def rng():
    return np.random.default_rng(2)


def with_luhn(digits):
    total = sum(
        int(char) if at % 2 else sum(divmod(2 * int(char), 10)) for at, char in enumerate(digits[::-1])
    )
    return f"{digits}{-total % 10}"


def ragged(rng):
    return [
        token[:size] for token, size in zip(strings(rng, length=20), rng.integers(10, 21, N), strict=True)
    ]


SOUND = {
    "UUIDs": (uuids, 122),
    "base64url": (lambda rng: encoded(rng, lambda x: base64.urlsafe_b64encode(x).decode()[:-1], 32), 256),
    "padded base32": (lambda rng: encoded(rng, lambda x: base64.b32encode(x).decode(), 16), 128),
    "base58 numbers": (lambda rng: encoded(rng, lambda x: in_base(BASE58, int.from_bytes(x)), 16), 128),
    "a prefix": (lambda rng: [f"sk_live_{token}" for token in strings(rng)], 12 * math.log2(62)),
    "Luhn": (lambda rng: [with_luhn(f"4532{own}") for own in strings(rng, DIGITS, 11)], 11 * math.log2(10)),
    "PINs": (lambda rng: strings(rng, DIGITS, 4), math.log2(10**4)),
    "Cyrillic": (lambda rng: strings(rng, "абвгдежз", 12), 36),
    "ragged": (ragged, 10 * math.log2(62)),
}


@pytest.mark.parametrize(("make", "bits"), SOUND.values(), ids=SOUND)
def test_sound_tokens_pass_with_their_bits(make, bits, rng):
    report = certify(make(rng))
    assert report.verdict == "pass" and report.provenance["consumed"] == N
    assert report.tables["tokens"]["bits"] == pytest.approx(bits, abs=0.1)


def unique(rng, length, n):
    return [f"{code:0{length}}" for code in rng.choice(10**length, n, replace=False)]


MAY_BE_SOUND = {
    "few": lambda rng: uuids(rng, 200),
    "unique vouchers": lambda rng: unique(rng, 5, N),
    "nearly all vouchers": lambda rng: unique(rng, 4, 9900),
    "a sorted export": lambda rng: sorted(uuids(rng)),
    "a digit is required": lambda rng: [own for own in strings(rng, length=6, n=9000) if not own.isalpha()],
    "a bit of each byte is clear": lambda rng: encoded(rng, lambda x: bytes(b & 127 for b in x).hex(), 16),
    "a stray line": lambda rng: [*uuids(rng), "timed out", *uuids(rng, 20)],
    "only the longer ones end alike": lambda rng: [own[:10].ljust(len(own), "a") for own in ragged(rng)],
}


@pytest.mark.parametrize("make", MAY_BE_SOUND.values(), ids=MAY_BE_SOUND)
def test_what_may_be_meant_neither_fails_nor_passes(make, rng):
    assert certify(make(rng)).verdict == "inconclusive"


def test_declared_bits_settle_a_narrow_position(rng):
    tokens = MAY_BE_SOUND["a bit of each byte is clear"](rng)
    assert [certify(tokens, bits=bits).verdict for bits in (112, 128)] == ["pass", "fail"]


def ulids(rng):
    return [
        in_base(CROCKFORD, NOW + 7 * at).zfill(10) + own for at, own in enumerate(strings(rng, CROCKFORD, 16))
    ]


def version_7(rng):
    return [
        f"{(now := f'{NOW + at // 3:012x}')[:8]}-{now[8:]}-7{own[15:]}" for at, own in enumerate(uuids(rng))
    ]


CLOCKS = {
    "ULID": (ulids, range(1, 11), 80),
    "version 7": (version_7, range(1, 14), 74),
    "a counter at the end": (
        lambda rng: [f"{own}{at + 314_159}" for at, own in enumerate(strings(rng, HEX))],
        range(13, 19),
        48,
    ),
}


@pytest.mark.parametrize(("make", "places", "bits"), CLOCKS.values(), ids=CLOCKS)
def test_a_clock_is_located_and_counts_for_no_bits(make, places, bits, rng):
    report = certify(make(rng))
    first = failed(report)[0]
    assert len(first.data["clock"]) >= 3 and set(first.data["clock"]) <= set(places)
    assert first.n == N - 1 and report.tables["tokens"]["bits"] == bits
    assert {result.cause for result in failed(report)} == {first.cause}


def test_the_random_part_of_a_ulid_passes(rng):
    report = certify("\n".join(ulids(rng)).encode(), pattern=".{16}$")
    assert report.verdict == "pass" and report.tables["tokens"]["bits"] == 80


def test_how_copies_lie_names_their_cause(rng):
    tokens = strings(rng, n=2**14)
    seeded, clocked, forked = (
        failed(certify(own))[0]
        for own in (rng.choice(tokens, N).tolist(), np.repeat(tokens[:N], 2), tokens[:N] + tokens[:40])
    )
    assert seeded.data["bits"] == pytest.approx(14, abs=0.3)
    assert (clocked.cause, forked.cause) == (records.CLOCK, records._REISSUED)
    assert "bits" not in clocked.data | forked.data


def test_modulo_bias_is_named_only_where_it_fits(rng):
    of_characters = spelled(BASE62, rng.integers(256, size=(N, 22)) % 62)
    of_codes = [f"{code % 10**6:06}" for code in rng.integers(2**20, size=10_000)]
    rounded = spelled(HEX, np.rint(15 * rng.random((N, 12))).astype(int))
    causes = [failed(certify(own))[0].cause for own in (of_characters, of_codes, rounded)]
    assert "8 random bits modulo 62" in causes[0] and "20 random bits modulo 1,000,000" in causes[1]
    assert "odulo" not in causes[2]


def test_a_weak_generator_shows_through_even_characters():
    state, words = 1, []
    for _ in range(4 * N):
        words.append((state := (state * 0x5DEECE66D + 11) % 2**48) >> 16)
    tokens = [str(uuid.UUID(bytes=row.tobytes(), version=4)) for row in np.array(words, ">u4").reshape(N, 4)]
    assert failed(certify(tokens))[0].origin.within in ("characters", "first-words")


def test_tokens_beyond_those_that_show_the_format_are_examined(rng, monkeypatch):
    monkeypatch.setattr(runner, "_FIRST", 2000)
    monkeypatch.setattr(runner, "_AT_ONCE", 1000)
    tokens = strings(rng, HEX, 24, 6000)
    assert certify(tokens).verdict == "pass"
    assert failed(certify([*tokens, tokens[4000]]))[0].check == "repeats/distinct"
    assert certify(tokens[:3000] + [f"{own[:9]}00{own[11:]}" for own in tokens[3000:]]).verdict == "fail"
    stuck_variant = [*uuids(rng), *(f"{own[:19]}8{own[20:]}" for own in uuids(rng))]
    assert certify(stuck_variant).verdict == "inconclusive"
    assert certify(tokens[:3000] + [own[:20] for own in tokens[3000:]]).verdict == "inconclusive"


@pytest.mark.parametrize(
    "tokens", [["same"] * N, ["a"] * 50, ["ab", "cd"] * N], ids=["stuck", "short", "two"]
)
def test_degenerate_tokens_fail(tokens):
    assert certify(tokens).verdict == "fail"


def test_the_report_can_be_saved_and_shown(rng, tmp_path):
    report = certify([f"<b>{own}" for own in spelled(BASE62, rng.integers(256, size=(N, 22)) % 62)])
    for name in "report.json", "report.html":
        report.save(tmp_path / name)
    assert mcv.Report.load(tmp_path / "report.json") == report
    assert "'<b>" not in (page := (tmp_path / "report.html").read_text()) and "&lt;b&gt;" in page


def test_an_unfinished_report_says_that_it_is_one(rng):
    unfinished, options = [], {"format": "tokens", "seed": 1, "jobs": 1, "scheduler": None}
    for tokens in uuids(rng), ["same"] * N:
        certify_watched(tokens, on_stage=unfinished.append, **options)
    assert [(own.verdict, own.provenance["consumed"]) for own in unfinished] == [
        ("inconclusive", N),
        ("fail", N),
    ]
    assert all(own.interrupted and "interrupted" in own.summary.lower() for own in unfinished)
