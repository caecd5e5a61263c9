"""`entropy` on what a hardware engineer has in hand."""

import array
import gzip
import io
import os
import subprocess
import sys

import numpy as np
import pytest

import mcvalidate as mcv

N = 8000


def rng(seed=1):
    return np.random.default_rng(seed)


OCTETS = rng().integers(0, 256, N, np.uint8)
NIBBLES = OCTETS % 16
SIGNED = rng().normal(0, 60, N).round().astype("<i2")  # from a 12-bit converter
LOW_BYTE = SIGNED.astype(np.uint8)


def figures(found):
    return found.n, found.bits, found.min_entropy, found.samples, found.bitstring


def lines(items):
    return "".join(f"{item}\r\n" for item in items).encode()


def npy(values):
    file = io.BytesIO()
    np.save(file, values)
    return file.getvalue()


FILES = {
    "raw": (NIBBLES.tobytes(), {}, NIBBLES),
    "raw bits": ((OCTETS % 2).tobytes(), {}, OCTETS % 2),
    "gzip": (gzip.compress(OCTETS.tobytes()), {}, OCTETS),
    "npy": (npy(SIGNED), {}, LOW_BYTE),
    "log": (b"booting\r\n" + lines(NIBBLES), {"bits": 4}, NIBBLES),
    "table": (b"ms,adc\n" + lines(f"{7 * n},{x}" for n, x in enumerate(SIGNED)), {"column": "adc"}, LOW_BYTE),
    "bits as text": ("".join(map(str, OCTETS % 2)).encode(), {}, OCTETS % 2),
    "hex": (OCTETS.tobytes().hex().encode(), {}, OCTETS),
    "hex words": (lines(f"0x{x + 2048:03x}" for x in SIGNED), {}, LOW_BYTE),
    "signed text": (lines(SIGNED), {"bits": 12}, LOW_BYTE),
    "signed words": (SIGNED.tobytes(), {"format": "i16", "bits": 16}, LOW_BYTE),
    "signed bytes": (OCTETS.tobytes(), {"format": "i8"}, OCTETS),
    "words by their bits": ((SIGNED + 2048).tobytes(), {"bits": 12}, LOW_BYTE),
    "left-justified": ((SIGNED << 4).astype(">i2").tobytes(), {"format": "i16be"}, LOW_BYTE),
    "volts": (lines(f"{x * 3.3 / 15:.4f}" for x in NIBBLES), {}, NIBBLES),
    "bytes that are letters": ((NIBBLES + 97).tobytes(), {"format": "u8"}, NIBBLES + 97),
}


@pytest.mark.parametrize("name", FILES)
def test_a_file_gives_the_figures_of_its_samples(name, tmp_path):
    data, options, samples = FILES[name]
    (tmp_path / "capture").write_bytes(data)
    assert figures(mcv.entropy(tmp_path / "capture", **options)) == figures(mcv.entropy(samples))


OBJECTS = {
    "bytes": (NIBBLES.tobytes, {}),
    "open file": (lambda: io.BytesIO(NIBBLES.tobytes()), {}),
    "list": (NIBBLES.tolist, {}),
    "array": (lambda: array.array("h", NIBBLES.tolist()), {}),
    "rows": (lambda: NIBBLES.reshape(-1, 100).astype(">u4", order="F"), {}),
    "whole floats": (lambda: NIBBLES.astype(float), {}),
    "leading bits of floats": (lambda: (NIBBLES + rng(2).random(N)) / 16, {"bits": 4}),
    "integers beyond 2^63": (lambda: [(x % 2 << 63) + x for x in NIBBLES.tolist()], {"mask": 15}),
    "small signed": (lambda: (NIBBLES << 4).view(np.int8) >> 4, {}),
    "range": (lambda: NIBBLES.astype(int) - 1003, {"value_range": (-1003, -988)}),
    "mask": (lambda: (NIBBLES & 3) << 1 | (NIBBLES & 12) << 3 | OCTETS & 128, {"mask": 0b1100110}),
    "iterator": (lambda: iter(NIBBLES.tolist()), {"bits": 4}),
    "function": (lambda: iter([*NIBBLES.tolist()] * 9).__next__, {"bits": 4, "max_samples": N}),
}


@pytest.mark.parametrize("name", OBJECTS)
def test_an_object_gives_the_figures_of_its_samples(name):
    make, options = OBJECTS[name]
    assert figures(mcv.entropy(make(), **options)) == figures(mcv.entropy(NIBBLES, bits=4))


def test_packed_bits_have_their_estimates_in_the_bit_string():
    assert mcv.entropy(OCTETS).bitstring == mcv.entropy(np.unpackbits(OCTETS)).samples


def test_what_was_left_out_is_said(tmp_path):
    (tmp_path / "long").write_bytes(OCTETS.tobytes())
    cut, whole = (mcv.entropy(tmp_path / "long", max_samples=count) for count in (N - 1, N))
    assert (cut.n, whole.n) == (N - 1, N)
    assert "7,999" in cut.reading[1]
    assert len(whole.reading) == len(cut.reading) - 1
    assert "bits 4 to 11" in mcv.entropy(SIGNED << 4).reading[-1]


def test_a_claim_is_held_against_the_estimate():
    found = mcv.entropy(NIBBLES)
    claims = found.min_entropy, found.min_entropy + 1e-9
    assert [mcv.entropy(NIBBLES, claim=claim).verdict for claim in claims] == ["inconclusive", "fail"]
    assert found.verdict is None
    assert "1,000,000" in found.notes[0]
    assert "no accreditation" in found.notes[-1]


def test_a_failure_on_few_samples_says_that_more_may_raise_the_estimate():
    assert "full capture" in " ".join(str(mcv.entropy(NIBBLES, claim=3.5)).split())


def test_a_pass_takes_a_million_samples():
    bits = rng().integers(0, 2, 1_000_000, np.uint8)
    assert [mcv.entropy(own, claim=0.5).verdict for own in (bits, bits[1:])] == ["pass", "inconclusive"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_gets_the_same_figure():
    script = (
        "import multiprocessing, numpy, mcvalidate\n"
        "def one(): return mcvalidate.entropy(numpy.random.default_rng(1).bytes(20_000)).min_entropy\n"
        "first = one()\n"
        "with multiprocessing.get_context('fork').Pool(1) as pool:\n"
        "    assert pool.apply_async(one).get(60) == first\n"
    )
    subprocess.run([sys.executable, "-c", script], env=os.environ | {"OMP_NUM_THREADS": "2"}, check=True)


def test_a_claim_cannot_pass_on_too_few_samples_for_some_estimator():
    found = mcv.entropy(OCTETS[:200], claim=1)
    assert (found.verdict, found.min_entropy > 1) == ("inconclusive", True)
    assert "compression" not in found.bitstring and "compression" in found.notes[1]


@pytest.mark.parametrize("stuck", [bytes(N), b"A" * N, [-300] * N, lines([512] * N), [5, 5]], ids=type)
def test_a_constant_has_no_entropy_and_fails_any_claim(stuck):
    found = mcv.entropy(stuck, claim=4)
    assert (found.verdict, str(found.min_entropy)) == ("fail", "0.0")
    assert "stuck" in found.causes[0]


STEPS = np.arange(5 * N)
CAUSES = {
    "300 times in a row, from sample 5,001": np.insert(OCTETS, 5000, [7] * 300),
    "stretch of 300 samples occurs twice": np.concatenate([OCTETS, OCTETS[:300]]),
    "Bit 2 never changes": OCTETS | 4,
    "Only 255 of the 256": rng().integers(0, 255, 5 * N),
    "biased": rng().random(N) < 0.7,
    "sampling too fast": np.repeat(OCTETS, 1 + (rng(2).random(N) < 0.05)),
    "whose period divides": np.where(rng(2).random(N) < 0.3, np.resize(OCTETS[:17], N), OCTETS),
    "drifts": rng().random(5 * N) < 0.5 + 0.3 * np.sin(2 * np.pi * STEPS / N),
    "memory": np.cumsum(rng().random(N) < 0.8) % 2,
}


@pytest.mark.parametrize("cause", CAUSES)
def test_the_cause_is_named(cause):
    assert cause in " ".join(mcv.entropy(CAUSES[cause]).causes)


@pytest.mark.parametrize("bits", [1, 2, 5, 8])
@pytest.mark.parametrize("n", [10, 300, 20_000])
def test_no_cause_is_named_for_an_ideal_source(bits, n):
    [cause] = mcv.entropy(rng(n).integers(0, 2**bits, n), bits=bits).causes
    assert "cautious" in cause


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (b"", {}, "is empty"),
        ([], {}, "at least 2 samples"),
        ([1], {}, "at least 2 samples"),
        ("missing.bin", {}, "cannot read"),
        (["1", "2"], {}, "must be integers"),
        ([2**70, 1], {}, "up to 64 bits"),
        ([[1, 2], [3]], {}, "differ in length"),
        ([1, 2, np.nan], {}, "number 3 is nan"),
        ([1e18, 2e18], {}, "low bits are lost"),
        (rng().random(N), {}, "hardly ever repeat"),
        ([1, 2, 16], {"bits": 4}, "number 3 is 16, outside 0 to 15"),
        ([-1, 8], {"bits": 4}, "outside -8 to 7"),
        (OCTETS.tobytes(), {"bits": 1}, "packs eight"),
        (NIBBLES, {"bits": 0}, "bits must be"),
        (NIBBLES, {"bits": 4, "claim": 4.5}, "at most 4 of"),
        (OCTETS, {"claim": 9}, "at most 8 of"),
        (SIGNED, {"bits": 12, "claim": 9}, "at most 8 of"),
        (NIBBLES, {"claim": 0}, "claim must be"),
        (NIBBLES, {"claim": float("nan")}, "claim must be"),
        (NIBBLES, {"bits": 4, "mask": 16}, "has bit 4"),
        (SIGNED, {"mask": 0x1FF}, "has 9 bits"),
        (NIBBLES, {"format": "u8"}, "applies to bytes"),
        (NIBBLES, {"max_samples": 10**9}, "max_samples must be"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_cause(source, options, message):
    with pytest.raises(mcv.InputError, match=message):
        mcv.entropy(source, **options)
