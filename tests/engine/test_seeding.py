import numpy as np
import pytest

import mcvalidate as mcv
from mcvalidate.families.generator.scenarios import UNMIXED
from mcvalidate.sources.source import Declared
from mcvalidate.sources.stream_sets import interleaved
from mcvalidate.subjects.generators.xorshift import Xoshiro256PlusPlus


def seeding(subject, **options):
    return mcv.certify(subject, battery="seeding", seed=12345, max_bytes="256K", **options)


def scenarios(report, outcome):
    return {result.check.partition("/")[0] for result in report.results if result.outcome == outcome}


@pytest.mark.slow
def test_numpys_streams_pass_in_every_scenario():
    report = seeding("pcg64dxsm")
    assert report.verdict == "pass"
    assert len(scenarios(report, "pass")) == 9
    # The search has one stage, and the stream checks have three.
    searched = {"each-stream", "overlap", "correlation"}
    spent = sum(own.alpha * (1 if own.origin.check in searched else 3) for own in report.results)
    assert spent <= report.alpha * (1 + 1e-12)


def test_an_instance_is_tested_through_spawn_and_jumped():
    report = seeding(np.random.Generator(np.random.PCG64DXSM(1)))
    assert (report.verdict, scenarios(report, "pass")) == ("pass", {"spawn", "jumped"})


def test_a_seed_copied_into_the_state_fails():
    report = seeding(lambda seed: Xoshiro256PlusPlus(0, [seed, 1, 2, 3]))
    assert report.verdict == "fail"
    assert next(result.cause for result in report.results if result.outcome == "fail") == UNMIXED


@pytest.mark.parametrize(
    ("make", "check", "seeds", "offset"),
    [
        (lambda seed: np.random.PCG64(seed or 1), "weak-seeds/overlap", {"0", "1"}, 0),
        (
            lambda seed: np.random.PCG64(0).advance(25_000 * seed),
            "consecutive/overlap",
            {"12345", "12346"},
            25_000,
        ),
    ],
)
def test_a_failure_leads_with_the_seeds_that_share_outputs(make, check, seeds, offset):
    first = next(result for result in seeding(make).results if result.outcome == "fail")
    assert (first.check, set(first.data["streams"]), first.data["offset"]) == (check, seeds, offset)


def test_a_pass_says_how_far_it_looked_unless_the_search_is_excluded(tmp_path):
    report = seeding(np.random.default_rng(1))
    assert [row["error"] for row in report.detectable if row["check"] == "overlap"] == [2, 2]
    (battery := tmp_path / "own.toml").write_text(
        'runner = "seeding"\ninclude = "seeding"\nexclude = ["streams/overlap"]'
    )
    report = mcv.certify(np.random.default_rng(1), battery=battery, max_bytes="64K")
    assert {"correlation", "overlap"} & {own.origin.check for own in report.results if own.alpha} == {
        "correlation"
    }


def test_a_stuck_first_stream_does_not_hide_the_range():
    def make(seed):
        generator = np.random.default_rng(seed)
        return lambda count: generator.integers(2**31 if seed != 12345 else 1, size=count)

    assert scenarios(mcv.certify(make, battery="seeding", seed=12345, max_bytes="1M"), "fail") == {
        "consecutive"
    }


class ShortJump(np.random.PCG64):
    def jumped(self):
        twin = ShortJump(0)
        twin.state = self.state
        return twin.advance(100)


@pytest.mark.parametrize(
    ("make", "scenario"),
    [
        (lambda seed: np.random.PCG64(0).advance(1000 * seed), "consecutive"),
        (lambda seed: np.random.PCG64(seed % 2**24), "one-bit"),
        (lambda seed: np.random.PCG64(seed or 1), "weak-seeds"),
        (ShortJump, "jumped"),
    ],
)
def test_each_slip_fails_its_scenario(make, scenario):
    assert scenarios(seeding(make), "fail") == {scenario}


@pytest.mark.slow
def test_plain_functions_work_and_may_refuse_a_seed():
    def draws(seed):
        if seed == 0:
            raise ValueError("the seed must not be 0")
        return np.random.default_rng(seed).random

    assert seeding(draws).verdict == "pass"


def even_numbers(seed):
    generator = np.random.default_rng(seed)
    return lambda: 2 * generator.integers(2**31, size=64)


def test_a_doubt_about_an_inferred_range_makes_it_inconclusive(tmp_path):
    skipped = ["seeding/first-outputs", "seeding/overlap"]  # they make thousands of generators
    text = f'runner = "seeding"\nexclude = {skipped}\nchecks = [{{name = "bit-frequency"}}]'
    (battery := tmp_path / "own.toml").write_text(text)
    report = mcv.certify(even_numbers, battery=battery, seed=1, max_bytes="64K")
    assert (report.verdict, "stuck low bits" in report.summary) == ("inconclusive", True)


def test_a_failure_that_may_rest_on_a_guessed_resolution_is_refused():
    with pytest.raises(mcv.InputError, match=r"too few.* resolution"):
        seeding(lambda seed: np.random.default_rng(seed).uniform(0.5, 0.51, 3))


def test_streams_are_taken_in_turn():
    source = interleaved([np.random.SFC64(seed) for seed in range(3)], "sfc64", Declared())
    streams = [np.random.SFC64(seed).random_raw(2).tolist() for seed in range(3)]
    assert source.read(6).tolist() == [stream[index] for index in range(2) for stream in streams]


@pytest.mark.parametrize(
    ("subject", "message"), [("-", "needs a generator"), (lambda: 4, "cannot make more streams")]
)
def test_subjects_with_one_stream_are_refused(subject, message):
    with pytest.raises(mcv.InputError, match=message):
        seeding(subject)
