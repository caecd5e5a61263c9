"""Each check catches the kind of defect that it is for, with constants that no built-in generator uses."""

import math

import numpy as np
import pytest
from flint import fmpz

from tests.checks.stream.streams import CHECKS, built_in, measure, recurrence, rotate, sound

N = 1 << 16
LCG = "lcg(a=2891336453, c=12345, m=2**32)"


def mixed(share, change, n=N):
    """A sound 32-bit stream in which `change(word, word before)` replaces a share of the words."""
    words = sound(n, 32)
    chosen = np.random.default_rng(1).random(n) < share
    return np.where(chosen, change(words, np.roll(words, 1)), words) % np.uint64(2**32)


def echo(share):
    return mixed(share, lambda word, before: before)


def scrambled(words):
    """A bijection of 32 bits that mixes well."""
    for multiplier in (0x7FEB352D, 0x846CA68B):
        words = (words ^ words >> 16) * multiplier % 2**32
    return words ^ words >> 16


def top_of_lcg(a, modulus, n=8000, width=32):
    x, words = 987654321, []
    for _ in range(n):
        x = (a * x + 1) % modulus
        words.append(x * 2**width // modulus)
    return words


def quadratic(n):
    x, words = 2, []
    for _ in range(n):
        x = (x * (6 * x + 3) + 1) % 2**128
        words.append(x >> 96)
    return words


def subtract_with_borrow(n):
    x, borrow = sound(607, 32).tolist(), 0
    while len(x) < n:
        difference = x[-273] - x[-607] - borrow
        x.append(difference % 2**32)
        borrow = difference < 0
    return np.array(x, np.uint64)


def hidden_byte(n):
    """The state is the output and one hidden bit, so equal outputs often have equal successors."""
    words = sound(n, 32)
    words[1::2] = scrambled(words[::2] % 2**20 + (words[1::2] % 16 << 20))
    return words


def counted_chaos(n):
    """Two 16-bit words of state, and a counter of 8 bits whose high half hides the step."""
    a, b, outputs = 1, 2, []
    for count in range(2 * n):
        a, b = rotate(a + b, 7, 16) ^ count % 256 * 0x4B1D % 2**16, rotate(a * 0x7235, 5, 16)
        outputs.append(a)
    return np.array(outputs, "<u2").view("<u4")


def dense_step(x):
    """Eleven bits in three positions nearly determine another: too many for a search of sparse masks."""
    return rotate(x[-1] ^ x[-2] ^ x[-5], 9) + (x[-1] ^ x[-3] ^ x[-4]) ^ rotate(x[-2] ^ x[-3], 9)


def overwritten(at, piece):
    data = sound(N, 32).astype("<u4").view("u1")
    data[at : at + len(piece)] = np.frombuffer(piece, "u1")
    return data.view("<u4")


DEFECTS = [
    ("repeats", {}, lambda: overwritten(70_001, b"\x5a\xc3\x11" * 6)),
    ("repeats", {}, lambda: echo(1e-4)),
    ("replay", {}, lambda: overwritten(200_003, sound(N, 32).astype("<u4")[999:1005].tobytes())),
    ("missing-values", {}, lambda: np.maximum(sound(N, 32).astype("<u4").view("u1"), 1).view("<u4")),
    (
        "framing",
        {},
        lambda: overwritten(9001, b"W (5120) rng: the clock is off, so this is not random\r\n" * 2),
    ),
    ("local-bias", {}, lambda: sound(N, 32) | np.where(np.arange(N) // 1000 == 7, 1 << 20, 0).astype("u8")),
    ("anderson-darling", {}, lambda: mixed(0.01, lambda word, _: word >> 12)),
    (
        "autocorrelation",
        {},
        lambda: np.where(np.arange(N) % 9 == 0, np.roll(sound(N, 32), 200), sound(N, 32)),
    ),
    ("autocorrelation", {"of": "weights"}, lambda: mixed(0.1, lambda _, before: before << 16 | before >> 16)),
    (
        "avalanche",
        {"scales": 4},
        lambda: np.where(np.arange(N) % 999 == 0, np.roll(sound(N, 32), 8) ^ 5, sound(N, 32)),
    ),
    ("birthday-spacings", {"dimensions": 2, "bits": 20}, lambda: built_in(LCG, N)),
    (
        "birthday-spacings",
        {"dimensions": 8, "bits": 4, "side": "low", "stride": 16},
        lambda: built_in("java", 1 << 19),
    ),
    ("bit-frequency", {}, lambda: mixed(0.05, lambda word, _: word | 1 << 13)),
    ("bit-runs", {}, lambda: mixed(0.05, lambda word, _: word & 0x55555555 | (word & 0x55555555) << 1)),
    ("byte-frequency", {}, lambda: mixed(0.02, lambda word, _: word | 0xFF00)),
    ("byte-frequency", {}, lambda: np.random.default_rng(1).permutation(4 * N).astype("u1").view("<u4")),
    ("collisions", {"points": 1 << 21}, lambda: scrambled(np.arange(1 << 20, dtype=np.uint64))),
    ("collisions", {"sieve": 3}, lambda: scrambled(sound(1 << 18, 26))),
    ("coupon-collector", {}, lambda: echo(0.2)),
    ("cycle", {}, lambda: np.resize(sound(12_345, 32), N)),
    ("gap", {"bits": 3}, lambda: recurrence(lambda x: x[-2] + x[-5], 5, N)),
    ("hamming-weight", {}, lambda: mixed(0.1, lambda _, before: before << 7 | before >> 25)),
    (
        "hamming-weight",
        {"combine": "xor"},
        lambda: mixed(0.05, lambda word, before: before ^ word & word >> 3),
    ),
    ("hamming-weight", {"low_bits": 1, "unit": 8}, lambda: built_in(LCG, N)),
    ("k-distribution", {}, lambda: mixed(0.1, lambda word, before: word >> 1 | before << 3 & 1 << 31)),
    ("k-distribution", {"side": "low"}, lambda: built_in(LCG, N)),
    ("ks-test", {}, lambda: mixed(0.05, lambda word, _: word >> 1)),
    ("ks-test", {}, lambda: np.arange(N, dtype=np.uint64) * 2654435769 % 2**32),
    ("lattice", {}, lambda: top_of_lcg(0x3C6EF372FE94F82BE73, 2**80 - 65)),
    ("lattice", {"view": "low"}, lambda: top_of_lcg(0x6A09E667F3BCC908B2FB1365, 2**96)),
    (
        "lattice",
        {"view": "reversed"},
        lambda: np.array(top_of_lcg(0xBB67AE8584CAA73D, 2**64), "u4").byteswap(),
    ),
    ("lattice", {"view": "low", "stride": 4096}, lambda: quadratic(N)),
    ("linear-complexity", {}, lambda: recurrence(lambda x: x[-418] ^ x[-1279], 1279, 4000)),
    ("matrix-rank", {}, lambda: recurrence(lambda x: rotate(x[-1], 3) ^ x[-4] ^ x[-1] >> 7, 4, 4096)),
    ("maximum-of-t", {}, lambda: echo(0.2)),
    (
        "pair-frequency",
        {},
        lambda: np.random.default_rng(1).permutation(1 << 24)[: 1 << 21].astype("u2").view("<u4"),
    ),
    ("permutations", {"t": 3}, lambda: recurrence(lambda x: x[-1] + x[-2], 2, N)),
    ("portmanteau", {"lags": 256, "unit": 32}, lambda: np.resize(sound(20_011, 32), N + 64)),
    ("poker", {}, lambda: echo(0.05)),
    ("repeat-gaps", {}, lambda: np.where(np.arange(N) % 499 == 0, np.roll(sound(N, 32), 700), sound(N, 32))),
    ("residues", {}, lambda: recurrence(lambda x: rotate(x[-1] + x[-2], 9) + rotate(x[-3], 20), 3, N)),
    ("runs-test", {}, lambda: built_in("lcg(a=5, c=1, m=2**32)", N)),
    ("serial-test", {"dimensions": 3}, lambda: built_in("randu", 1 << 19) << 1),
    ("sparse-lags", {}, lambda: subtract_with_borrow(8000)),
    (
        "sparse-lags",
        {},
        lambda: (subtract_with_borrow(8000) + np.arange(8000, dtype=np.uint64) * 362437) % 2**32,
    ),
    ("sparse-lags", {}, lambda: built_in("lagged-fibonacci(short=1029, long=2281, bits=64)", 8000) >> 32),
    (
        "sparse-parity",
        {"gray": True},
        lambda: recurrence(lambda x: rotate(x[-1], 5) + rotate(x[-6], 17), 6, N * 2),
    ),
    ("value-frequency", {}, lambda: mixed(0.2, lambda word, _: word // 3 * 3, 1 << 19)),
    ("successors", {"bits": 20, "sieve": 0}, lambda: hidden_byte(N)),
    ("successors", {"bits": 20, "sieve": 0, "offset": -1}, lambda: hidden_byte(N)[::-1]),
    ("hidden-counter", {"bits": 10, "period": 128, "phases": 126}, lambda: counted_chaos(2 * N)),
    ("column-parity", {"samples": 4096}, lambda: recurrence(dense_step, 5, N // 2)),
    (
        "column-parity",
        {"samples": 4096, "unit": 16, "order": "high"},
        lambda: np.array(recurrence(lambda x: rotate(x[-1], 5, 16) + x[-4], 4, N, 16), ">u2").view(">u4"),
    ),
    (
        "k-distribution",
        {"side": "all"},
        lambda: mixed(0.2, lambda word, _: word & ~np.uint64(1 << 14) | (word << 9 ^ word << 3) & 1 << 14),
    ),
]


@pytest.mark.parametrize(("name", "parameters", "make"), DEFECTS, ids=[defect[0] for defect in DEFECTS])
def test_the_defect_is_caught(name, parameters, make):
    strongest = min(measure(name, make(), 32, **parameters).values(), key=lambda evidence: evidence.log_p)
    assert strongest.log_p < math.log(1e-12)
    assert not strongest.harmless


def test_every_check_has_a_defect():
    assert {"opening", *(defect[0] for defect in DEFECTS)} == set(CHECKS)


@pytest.mark.parametrize("start", [[0], [2**64 - 1], [3, 9], sound(1).tolist()])
def test_a_bad_opening_is_harmless_but_seen(start):
    evidence = measure("opening", [*start, *sound(100).tolist()])[""]
    assert (evidence.log_p < math.log(1e-12), evidence.harmless) == (True, True)


@pytest.mark.parametrize("multiplier", [0xFFA04E67B3C95D86, 0xD1342543DE82EF95, 0xF1357AEA2E62A9C5])
def test_the_fine_planes_of_a_128_bit_multiply_with_carry_are_harmless(multiplier):
    state, words = 3**70, []
    for _ in range(4000):
        state = state % 2**64 * multiplier + (state >> 64)
        words.append(state % 2**64)
    evidence = measure("lattice", words)[""]
    assert (evidence.log_p < -80, evidence.harmless) == (True, True)


@pytest.mark.parametrize(("modulus_bits", "harmless"), [(64, False), (96, False), (120, True), (160, True)])
def test_a_lattice_is_harmless_only_if_its_modulus_is_huge(modulus_bits, harmless):
    modulus = next(m for m in range(2**modulus_bits - 1, 0, -2) if fmpz(m).is_prime())
    evidence = measure("lattice", top_of_lcg(3**150 % modulus, modulus, width=64))[""]
    assert (evidence.log_p < -80, evidence.harmless) == (True, harmless)


def test_one_run_of_a_rare_weight_class_is_no_defect():
    """14 pieces of weight 8 in a row come by chance in one such stream in 75,000: far above alpha."""
    words = sound(1 << 15)
    words.view(np.uint16)[1000:1014] = 0x5A5A
    assert measure("hamming-weight", words, unit=16)["term"].log_p > math.log(1e-5)
