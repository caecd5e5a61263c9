import numpy as np
import pytest
from scipy import stats

import mcvalidate as mcv
from mcvalidate.noise import health


def nibbles(*shape, seed=1):
    return np.random.default_rng(seed).integers(0, 16, shape)


def test_the_cutoffs_are_the_publications():
    assert [health.repetition_cutoff(entropy) for entropy in (0.5, 2, 8)] == [41, 11, 4]
    assert [health.proportion_cutoff(h, 512) for h in (0.5, 1, 2, 4, 8)] == [410, 311, 177, 62, 13]
    assert [health.proportion_cutoff(h, 1024) for h in (0.2, 0.4, 0.6, 0.8, 1)] == [941, 840, 748, 664, 589]


def test_the_cutoffs_are_for_the_claim_only_if_it_is_met():
    met, missed = (mcv.entropy(nibbles(9000), claim=claim) for claim in (2, 4))
    assert met.health_tests["repetition_count"]["cutoff"] == 11
    assert met.health_tests["adaptive_proportion"]["cutoff"] == 177
    assert missed.health_tests["entropy"] == missed.min_entropy
    assert mcv.entropy(nibbles(9000) % 2 * 255).health_tests["adaptive_proportion"]["window"] == 1024


def test_the_capture_is_held_against_the_cutoffs():
    samples = np.arange(2000, dtype=np.uint8) % 250
    samples[512:549] = samples[1000:1003] = 255
    found = health.health_tests(samples, 4, is_binary=False)
    assert found["repetition_count"]["observed"] == 37
    assert found["adaptive_proportion"]["observed"] == 40


@pytest.mark.parametrize("entropy", [0.25, 0.5])
def test_the_sanity_cutoff_is_the_binomial_one_if_a_single_value_is_likely(entropy):
    assert health.sanity_cutoff(entropy, 1000, 5e-6) == stats.binom.isf(5e-6, 1000, 2**-entropy)


@pytest.mark.parametrize("bits", [1, 3, 8])
def test_the_sanity_cutoff_holds_its_level_for_the_highest_of_many_counts(bits):
    highest = np.random.default_rng(bits).multinomial(1000, [2**-bits] * 2**bits, 5000).max(axis=1)
    cutoff = health.sanity_cutoff(bits, 1000, 0.02)
    assert (highest > cutoff).mean() < 0.025 < (highest > cutoff - 2).mean()


@pytest.fixture
def small_standard(monkeypatch):
    monkeypatch.setattr("mcvalidate.noise.assessment.WANTED", 20_000)
    monkeypatch.setattr("mcvalidate.noise.assessment.SIDE", 90)


@pytest.mark.parametrize("claim", [None, 2])
@pytest.mark.parametrize(
    ("matrix", "verdict"),
    [
        (nibbles(20_000).reshape(100, -1), "inconclusive"),
        (nibbles(30_000)[15_007:25_007].reshape(100, -1), "inconclusive"),
        (nibbles(89, 100, seed=2), "inconclusive"),
        (np.r_[nibbles(1, 100), nibbles(99, 100, seed=2)], "pass"),
        (np.tile(nibbles(100), (100, 1)), "fail"),
    ],
    ids=["the same", "overlapping", "too few", "one began the capture", "all replay the capture"],
)
def test_a_pass_takes_enough_restarts_of_their_own(small_standard, matrix, verdict, claim):
    assert mcv.entropy(nibbles(20_000), restarts=matrix, claim=claim).verdict == verdict


def test_sound_restarts_pass_and_can_only_lower_the_figure():
    matrix = nibbles(90, 120, seed=2)
    alone, found = mcv.entropy(nibbles(20_000)), mcv.entropy(nibbles(20_000), restarts=matrix)
    by_rows, by_columns = (min(mcv.entropy(order).samples.values()) for order in (matrix, matrix.T))
    assert (found.restart["rows"]["entropy"], found.restart["columns"]["entropy"]) == (by_rows, by_columns)
    assert (found.restart["passed"], found.min_entropy) == (True, min(alone.min_entropy, by_rows, by_columns))
    assert (found.verdict, found.restart["restarts"], found.restart["samples_each"]) == (
        "inconclusive",
        90,
        120,
    )
    assert any("1,000 restarts" in note for note in found.notes)


def spoiled(where, values):
    matrix = nibbles(100, 100, seed=2)
    matrix[where] = values
    return matrix


@pytest.mark.parametrize(
    ("matrix", "too_common", "named"),
    [
        (spoiled(np.s_[:60, 2], 0), {"columns": 3}, "sample 3"),
        (spoiled(np.s_[6, ::2], 9), {"rows": 7}, "restart 7"),
        (spoiled(np.s_[50:], nibbles(100, 100, seed=2)[:50]), {}, "predictable"),
    ],
)
def test_flawed_restarts_get_no_entropy(matrix, too_common, named):
    found = mcv.entropy(nibbles(20_000), restarts=matrix)
    assert (found.verdict, found.min_entropy, found.health_tests) == ("fail", 0, None)
    lines = {key: found.restart[key] for key in ("rows", "columns")}
    assert {
        key: own["in_number"] for key, own in lines.items() if own["most_common"] > own["cutoff"]
    } == too_common
    assert too_common or lines["rows"]["entropy"] < found.restart["initial_entropy"] / 2
    assert named in " ".join(str(found).split())


def test_a_million_flat_samples_are_a_thousand_restarts(tmp_path):
    matrix = nibbles(1000, 1000) % 2
    matrix[:, 4] = 1
    matrix.astype(np.uint8).tofile(tmp_path / "restarts")
    found = mcv.entropy(nibbles(9000) % 2, restarts=tmp_path / "restarts", bits=1).restart
    assert (found["passed"], found["columns"]["most_common"], found["columns"]["in_number"]) == (
        False,
        1000,
        5,
    )


def test_restarts_of_wide_samples_keep_the_same_bits():
    found = mcv.entropy(
        nibbles(9000) << 8, restarts=(nibbles(100, 100) % 2 << 15) + nibbles(100, 100, seed=3)
    )
    assert found.restart["rows"]["entropy"] == 0


def test_restarts_of_no_known_shape_are_refused():
    with pytest.raises(mcv.InputError, match="1,000 samples after each of 1,000 restarts"):
        mcv.entropy(nibbles(100), restarts=nibbles(10_000))
