"""Segments add up their evidence, whoever counts them, and a fault of seeding is not the stream's."""

import functools
import itertools
import random
import threading
from fractions import Fraction

import numpy as np
import pytest

import mcvalidate as mcv
from mcvalidate.api.calibrate import calibrate
from mcvalidate.api.certify import certify_watched
from mcvalidate.core.budget import Budget
from mcvalidate.families.generator.wide.segments import segment_seed
from tests.engine.wide import specimens
from tests.engine.wide.specimens import small_battery
from tests.sources.programs import compiled


@pytest.fixture
def run(tmp_path):
    return functools.partial(mcv.certify, battery=small_battery(tmp_path), seed=1, jobs=1, max_bytes="64M")


def named(report, outcome):
    return [result.check for result in report.results if result.outcome == outcome]


def test_the_counts_are_those_of_the_segments_own_streams(run):
    report = run(np.random.SFC64, max_bytes="768K")
    words = [np.random.SFC64(segment_seed(1, index)).random_raw(1 << 15)[512:] for index in range(3)]
    total = next(result for result in report.results if result.check == "bit-frequency/total")
    assert total.n == 64 * sum(map(len, words))
    assert total.statistic == np.bitwise_count(words).sum() / total.n
    assert [stage["n"] >> 10 for stage in report.stages] == [256, 512, 768]


def test_evidence_adds_up_over_segments(run):
    assert run(specimens.Faint, max_bytes="4M").verdict == "pass"
    report = run(specimens.Faint)
    assert (report.verdict, named(report, "fail")[0]) == ("fail", "bit-frequency/position")
    assert run(specimens.Sound).verdict == run(specimens.SlowStart).verdict == "pass"


@pytest.mark.parametrize("source", ["sfc64", specimens.Plain])
def test_the_report_does_not_depend_on_jobs(run, source):
    assert run(source, jobs=2, max_bytes="5M") == run(source, max_bytes="5M")


def test_a_subject_that_cannot_go_to_a_process_runs_here(run):
    lock = threading.Lock()

    def locked(seed):
        with lock:
            return np.random.SFC64(seed)

    assert run(locked, jobs=2, max_bytes="1M") == run(locked, max_bytes="1M")


@pytest.mark.parametrize(
    ("source", "note"),
    [
        (specimens.Offset, "seeds/overlap"),
        (specimens.few_streams, "seeds/overlap"),
        (specimens.Masked, "seeds/related"),
    ],
)
def test_a_fault_of_seeding_is_not_blamed_on_the_stream(run, source, note):
    report = run(source)
    assert (report.verdict, named(report, "note"), named(report, "fail")) == ("inconclusive", [note], [])
    assert "seeding battery" in report.summary
    assert named(run(source, strict=True), "fail") == [note]


def test_a_short_period_is_the_streams_own_fault(run):
    class Looped(specimens.Sound):
        cycle = np.random.SFC64(0).random_raw(400_009)

        def changed(self, words):
            return self.cycle[(self.seed + self.given + np.arange(len(words))) % len(self.cycle)]

    report = run(Looped)
    assert (report.verdict, named(report, "fail")[0]) == ("fail", "one-stream/cycle")
    assert report.results[0].data["period"] == 400_009


@pytest.mark.parametrize("kind", ["doubles", "bytes", "u32"])
def test_overlap_is_seen_at_any_offset_of_any_type(run, kind):
    def shifted(seed):
        rng = np.random.default_rng(0)
        draw = {
            "doubles": rng.random,
            "bytes": lambda size: rng.integers(256, size=size).astype(np.uint8),
            "u32": lambda size: rng.integers(2**32, size=size, dtype=np.uint32),
        }[kind]
        draw(1 if seed == segment_seed(1, 0) else 2 + seed % 50 * 2)
        return lambda size: draw(size)

    assert named(run(shifted), "note") == ["seeds/overlap"]


def test_a_failure_stands_while_the_others_go_on(run):
    first, longer = run(specimens.Plain), run(specimens.Plain, keep_going=True, max_bytes="8M")
    assert first.provenance["consumed"] < longer.provenance["consumed"] == 8 << 20
    assert first.verdict == "fail"
    assert {result for result in first.results if result.outcome == "fail"} < set(longer.results)


def test_the_prelude_answers_first_and_keeps_its_notes():
    assert named(mcv.certify("randu", battery="wide", seed=1), "fail")[0].startswith("lattice")
    report = mcv.certify(specimens.SlowStart, battery="wide", seed=1, max_bytes="4M", jobs=1)
    assert (report.verdict, named(report, "note")) == ("pass", ["quick/opening"])
    assert "avalanche" in named(report, "pass")


def test_ctrl_c_judges_all_that_was_merged(run, tmp_path):
    def interrupt(done, _):
        if done == 5 << 18:
            raise KeyboardInterrupt

    options = {"battery": small_battery(tmp_path), "seed": 1, "jobs": 1, "scheduler": None}
    report = certify_watched("sfc64", on_progress=interrupt, **options)
    assert (report.verdict, report.interrupted) == ("inconclusive", True)
    assert report.results == run("sfc64", max_bytes=5 << 18).results


def test_a_program_gives_the_same_report_on_two_jobs(run, tmp_path_factory):
    words = [compiled(tmp_path_factory.getbasetemp()), "sound", "raw", "{seed}"]
    report = run(exec=words, format="u64", max_bytes="2M")
    assert report.verdict == "pass"
    assert report == run(exec=words, format="u64", max_bytes="2M", jobs=2)


def test_the_amount_is_whole_segments_or_one_short_one(run):
    assert run("sfc64", max_bytes="700K").provenance["consumed"] == 512 << 10
    assert run("sfc64", max_bytes="100K").provenance["consumed"] == 100 << 10
    assert run("sfc64", max_bytes=100).verdict == "inconclusive"


def test_a_value_out_of_range_in_a_later_segment_fails(run):
    class Overflows(specimens.Sound):
        high = 2**63 - 1

        def changed(self, words):
            return words >> np.uint64(self.seed != segment_seed(1, 2))

    assert named(run(Overflows), "fail") == ["range"]


@pytest.mark.parametrize(
    ("source", "error", "message"),
    [
        (b"12345678" * 99, mcv.InputError, "made from a seed"),
        (random.Random(1), mcv.InputError, "made from a seed"),
        (lambda seed: np.random.SFC64(0), mcv.InputError, "ignores its seed"),
        (lambda seed: np.random.SFC64(), mcv.InputError, "two different streams"),
        (lambda seed: np.random.SFC64(seed).random_raw(9000), mcv.SubjectError, "ended after 70.31 KiB"),
    ],
)
def test_subjects_that_cannot_be_cut_into_segments(run, source, error, message):
    with pytest.raises(error, match=message):
        run(source)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('runner = "segments"\nchecks = [{ name = "lattice" }]', "lattice cannot be merged"),
        ('segment = "1M"\nchecks = [{ name = "gap" }]', 'segment needs runner = "segments"'),
        ('runner = "segments"\nprelude = "deep"\nchecks = [{ name = "gap" }]', "quick, standard"),
        ('runner = "segments"\nsegment = 100001\nchecks = [{ name = "gap" }]', "multiple of 8"),
        ('checks = [{ name = "gap", fold = "8/8" }]', 'checks\\[1\\]: fold must be like "1/8"'),
    ],
)
def test_bad_batteries(tmp_path, text, message):
    (path := tmp_path / "bad.toml").write_text(text)
    with pytest.raises(mcv.InputError, match=message):
        mcv.certify("sfc64", battery=path, max_bytes="1M")


def test_seeds_are_distinct_odd_and_small():
    seeds = [segment_seed(7, index) for index in range(50_000)]
    assert len(set(seeds)) == len(seeds)
    assert all(seed % 2 and seed < 2**31 for seed in seeds)
    assert len({b - a for a, b in itertools.pairwise(seeds)}) > 49_000


def test_all_looks_together_spend_less_than_alpha():
    budget = Budget(1.0)
    spent = sum(Fraction(budget.interim(count).alpha) for count in range(1, 2049))
    assert 0.5 < spent < 1
    assert budget.interim(7).alpha == Budget(1.0).interim(7).alpha


def test_calibration_is_on_merged_counts(tmp_path):
    report = calibrate(["bit-frequency"], str(small_battery(tmp_path)), 0.2, 1, 1e-6)
    assert report.verdict == "pass"
    assert "8 segments" in " ".join(report.reading)
