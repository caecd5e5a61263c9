"""Each defect that a pass rules out, planted at its stated size in the source's own values, is caught."""

import re

import numpy as np
import pytest

import mcvalidate as mcv

SPANS = {"1 bit": 2, "8 bits": 2**8, "16 bits": 2**16, "32 bits": 2**32, "64 bits": 2**64}
SPANS |= {"digits": 10, "three values": 3, "nine digits": 10**9}
BYTES = 1 << 17
pytestmark = pytest.mark.parametrize("span", SPANS.values(), ids=SPANS)


class Trial:
    """One check, on sound values and then on as many with a defect."""

    def __init__(self, folder, span, check):
        self.battery, self.span, self.rng = folder / "one.toml", span, np.random.default_rng(span % 1000)
        self.battery.write_text(f"schema = 1\nmax_bytes = {BYTES}\nchecks = [{{ {check} }}]\n")
        bits = (span - 1).bit_length()
        self.per_value = bits // 8 if span in (2**8, 2**16, 2**32, 2**64) else 1  # the unit of a health check
        self.values = self.draw(BYTES // 4 if 24 <= bits <= 32 else BYTES // 8 * (64 // bits))
        self.report = self.certify(self.values)
        self.errors = {row["quantity"]: row["error"] for row in self.report.detectable}

    def draw(self, n, below=None):
        return self.rng.integers(below or self.span, size=n, dtype=np.uint64)

    def some(self, share):
        return self.rng.random(len(self.values)) < share

    def certify(self, values):
        return mcv.certify(values, battery=self.battery, value_range=(0, self.span - 1), seed=1)

    def stated(self, term):
        """The error, unrounded, in the quantity that has this term. None if there is none."""
        return next((error for quantity, error in self.errors.items() if term in quantity), None)

    def catches(self, values):
        return self.certify(values).verdict == "fail"


def test_a_period(tmp_path, span):
    trial = Trial(tmp_path, span, 'name = "cycle"')
    assert trial.catches(np.resize(trial.values[: trial.stated("period")], len(trial.values)))


@pytest.mark.parametrize("positions", ["lowest", "ends", "pairs"])
def test_a_recurrence(tmp_path, span, positions):
    trial = Trial(tmp_path, span, f'name = "linear-complexity", length = 2200, positions = "{positions}"')
    degree, top = trial.stated("degree"), (span - 1).bit_length() - 1
    bit = top // 2 if trial.stated("any bit") else top if trial.stated("highest") else 0
    bits = trial.draw(len(trial.values), 2)
    for start in range(degree, len(bits), lag := degree // 3):
        stop = min(start + lag, len(bits))
        bits[start:stop] = bits[start - degree : stop - degree] ^ bits[start - lag : stop - lag]
    values = trial.values & ~np.uint64(1 << bit) | bits << bit
    assert trial.catches(np.where(values < span, values, values - 2))


@pytest.mark.parametrize("end", ["lowest", "highest"])
def test_a_biased_bit(tmp_path, span, end):
    trial = Trial(tmp_path, span, 'name = "bit-frequency"')
    bit = np.uint64(1 if end == "lowest" else 1 << (span - 1).bit_length() - 1)
    cleared = trial.some(trial.stated("probability") / np.mean(trial.values & bit > 0))
    assert trial.catches(np.where(cleared, trial.values & ~bit, trial.values))


@pytest.mark.parametrize("lag", [1, 101, 256])
def test_a_correlation(tmp_path, span, lag):
    trial = Trial(tmp_path, span, 'name = "autocorrelation"')
    values = trial.values.copy()
    for index in np.flatnonzero(trial.some(trial.stated("correlation"))):
        values[index] = values[index - lag]
    assert trial.catches(values)


def test_a_correlation_of_the_lowest_bits(tmp_path, span):
    if span % 2 or span > 2**16:
        pytest.skip("wide words have checks of their own for that, and an odd range has no such twin")
    trial = Trial(tmp_path, span, 'name = "autocorrelation"')
    copied = trial.values & ~np.uint64(1) | np.roll(trial.values, 101) & 1
    assert trial.catches(np.where(trial.some(1.1 * trial.stated("correlation")), copied, trial.values))


def test_a_distribution_function(tmp_path, span):
    """The excess is just below the middle and is taken from just above it, the hardest place to see it."""
    trial = Trial(tmp_path, span, 'name = "ks-test"')
    middle, width = span // 2, max(1, span // 16)
    above = (trial.values >= middle) & (trial.values < middle + width)
    moved = above & trial.some(trial.stated("CDF") * span / width)
    assert trial.catches(np.where(moved, trial.values - np.uint64(width), trial.values))


def stretch(trial, length):
    """The last values of the stream but a few, which hold so many of a health check's units."""
    count = -(-length // trial.per_value)
    return slice(len(trial.values) - 3 - count, len(trial.values) - 3)


def test_a_stuck_run(tmp_path, span):
    trial = Trial(tmp_path, span, 'name = "repeats"')
    values, run = trial.values.copy(), stretch(trial, trial.stated("stuck run"))
    values[run] = values[run.start]
    assert trial.catches(values)


@pytest.mark.parametrize("fault", ["stale", "zeros", "ones"])
def test_stale_and_blank_values(tmp_path, span, fault):
    trial = Trial(tmp_path, span, 'name = "repeats"')
    count = trial.stated("repeated or blank")
    assert bool(count) == (span >= 2**16)
    if count:
        values, places = trial.values.copy(), 1000 + 97 * np.arange(count)
        values[places] = {"stale": values[places - 1], "zeros": 0, "ones": span - 1}[fault]
        assert trial.catches(values)


def test_a_replay(tmp_path, span):
    trial = Trial(tmp_path, span, 'name = "replay"')
    values, copy = trial.values.copy(), stretch(trial, trial.stated("replay"))
    values[copy] = values[1001 : 1001 + copy.stop - copy.start]
    assert trial.catches(values)


def test_a_value_that_never_occurs(tmp_path, span):
    trial = Trial(tmp_path, span, 'name = "missing-values"')
    assert bool(trial.stated("absence")) == (span != 10**9)
    if span != 10**9:
        symbols = trial.values.astype(f"<u{trial.per_value}").view("u1")
        assert trial.catches(np.where(symbols == 1, 0, symbols).view(f"<u{trial.per_value}"))


@pytest.mark.parametrize("fault", ["lasts", "stuck for"])
def test_a_bias_that_comes_and_goes(tmp_path, span, fault):
    trial = Trial(tmp_path, span, 'name = "local-bias"')
    assert bool(trial.errors) == (span.bit_count() == 1)
    if trial.errors:
        length = re.search(fault + r" ([\d,]+)", trial.report.rules_out[0])[1]  # only the sentence has both
        values, part = trial.values.copy(), stretch(trial, int(length.replace(",", "")))
        bits = span.bit_length() - 1
        chosen = trial.rng.random((part.stop - part.start, bits)) < 2 * trial.stated("bias")
        values[part] |= chosen @ (1 << np.arange(bits, dtype="u8")) if fault == "lasts" else np.uint64(1)
        assert trial.catches(values)
