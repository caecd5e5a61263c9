import io
import itertools
import re

import numpy as np
import pytest

import mcvalidate as mcv
from mcvalidate.core import registry

DATA = np.random.default_rng(5).bytes(5 << 20)
GENERATORS = registry.entries("generator")


def failures(report):
    return [result for result in report.results if result.outcome == "fail"]


def case(entry):
    """A sound generator takes longest, since nothing ends its run early."""
    return pytest.param(entry, id=entry.name, marks=[pytest.mark.slow] if entry.expected == "pass" else [])


@pytest.mark.parametrize("entry", [case(entry) for entry in GENERATORS])
def test_every_generator_gets_its_expected_verdict(entry):
    report = mcv.certify(entry.name, seed=1)
    assert report.verdict == entry.expected
    assert all(result.detail and result.cause and result.affects for result in failures(report))


def test_a_whole_quick_run_passes_and_says_what_it_rules_out():
    report = mcv.certify(np.random.SFC64, seed=1)
    assert {result.outcome for result in report.results} == {"pass"}
    assert report.provenance["consumed"] >= 128 << 20
    assert report.detectable[0]["check"] == "bit-frequency" and 0 < report.detectable[0]["error"] < 0.01
    assert sum(result.alpha for result in report.results) * len(report.stages) <= report.alpha * (1 + 1e-9)


def test_failures_name_their_cause():
    planes = failures(mcv.certify("randu", seed=1))[0]
    assert planes.data["relation"] == ["9", "-6", "1"] and "9u[n] - 6u[n+1] + u[n+2]" in planes.detail
    assert failures(mcv.certify("lcg(a=69069, c=1, m=2**32)", seed=1))[0].origin.check == "lattice"
    assert "Few simulations" in failures(mcv.certify("mt19937", seed=1))[0].affects
    assert (
        failures(mcv.certify("lcg(a=25173, c=13849, m=2**16)", seed=1, keep_going=True))[0].statistic == 65536
    )


def test_a_note_passes_unless_strict():
    subject = "wichmann-hill-2006"
    report = mcv.certify(subject, seed=1, max_bytes="256K")
    assert report.verdict == "pass"
    assert "note" in {result.outcome for result in report.results}
    assert mcv.certify(subject, seed=1, max_bytes="256K", strict=True).verdict == "fail"


class Dribble(io.RawIOBase):
    def __init__(self, sizes):
        self.data, self.sizes = io.BytesIO(DATA), itertools.cycle(sizes)

    def readinto(self, buffer):
        return self.data.readinto(buffer[: next(self.sizes)])


@pytest.mark.parametrize("data_format", ["u32", "u64"])
def test_results_depend_on_neither_jobs_nor_read_sizes(data_format):
    whole = mcv.certify(DATA, format=data_format).results
    assert mcv.certify(DATA, format=data_format, jobs=2).results == whole
    assert mcv.certify(Dribble([1, 4093, 7, 65536]), format=data_format, jobs=3).results == whole


def test_the_seed_fixes_the_report_and_a_fresh_one_is_recorded():
    report = mcv.certify("mrg32k3a", max_bytes="128K")
    assert mcv.certify("mrg32k3a", max_bytes="128K", seed=report.seed, jobs=2) == report
    assert mcv.certify("mrg32k3a", max_bytes="128K", seed=report.seed + 1).results != report.results


def test_128_kib_gives_a_verdict_and_skipped_checks_say_what_they_need():
    report = mcv.certify(DATA[: 128 << 10])
    needs = {
        r.check: re.search(r"([\d.]+) ([KM])iB", r.detail) for r in report.results if r.outcome == "skipped"
    }
    assert report.verdict == "pass"
    assert needs
    assert all(needs.values())
    check, amount = min(needs.items(), key=lambda pair: (pair[1][2], float(pair[1][1])))
    enough = mcv.certify(DATA[: int(float(amount[1]) * 1.001 * 1024)])
    assert check not in [result.check for result in enough.results if result.outcome == "skipped"]


@pytest.mark.parametrize("size", [1, 8, 100, 4096, 65535])
def test_too_little_data_is_inconclusive(size):
    report = mcv.certify(DATA[:size])
    assert report.verdict == "inconclusive"
    with pytest.raises(AssertionError, match="Too little data"):
        report.assert_passed()


def test_little_data_can_still_fail():
    assert mcv.certify(bytes(256)).verdict == "fail"


def test_a_few_zeros_at_the_start_are_a_note_and_anywhere_else_a_failure():
    report = mcv.certify(bytes(64) + DATA[: 1 << 18])
    assert [(r.check, r.outcome) for r in report.results if r.outcome in ("note", "fail")] == [
        ("opening", "note")
    ]
    assert mcv.certify(DATA[:4096] + bytes(64) + DATA[4096 : 1 << 18]).verdict == "fail"
    assert mcv.certify(bytes(4096) + DATA[: 1 << 18]).verdict == "fail"


def test_a_stream_that_goes_bad_late_fails():
    assert mcv.certify(DATA + bytes(4096)).verdict == "fail"


def test_it_stops_at_the_first_failing_stage_unless_told_to_keep_going():
    first = mcv.certify("xorshift128+", seed=1, max_bytes="1M")
    whole = mcv.certify("xorshift128+", seed=1, max_bytes="1M", keep_going=True)
    assert (first.provenance["consumed"], whole.provenance["consumed"]) == (64 << 10, 1 << 20)
    assert set(failures(first)) <= set(failures(whole))


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_interrupt_gives_the_report_so_far(jobs):
    def pieces():
        yield DATA[: 300 << 10]
        raise KeyboardInterrupt

    report = mcv.certify(pieces(), jobs=jobs)
    assert (report.verdict, report.interrupted) == ("inconclusive", True)
    assert report.provenance["consumed"] == 256 << 10 and "256 KiB" in report.summary


@pytest.mark.parametrize(
    "option",
    [
        {"alpha": 0},
        {"alpha": float("nan")},
        {"jobs": 0},
        {"seed": -1},
        {"seed": 1.5},
        {"max_bytes": "lots"},
        {"battery": 3},
    ],
)
def test_bad_options_are_named(option):
    with pytest.raises(mcv.InputError, match=next(iter(option))):
        mcv.certify("pcg64", **option)


def test_the_byte_summary_of_a_pipe_has_a_limit(monkeypatch):
    monkeypatch.setattr("mcvalidate.families.generator.job._SUMMARY_OF_A_PIPE", 100_001)
    summary = mcv.certify(DATA[: 1 << 18]).tables["bytes"]
    assert (summary["bytes"], summary["mean"]) == (100_001, sum(DATA[:100_001]) / 100_001)
