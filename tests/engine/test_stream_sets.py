import gzip
import itertools
import json
import random
import resource

import numpy as np
import pytest
from scipy.special import ndtr

import mcvalidate as mcv
from mcvalidate.api.subjects import check_named
from mcvalidate.families.generator.sets import checks, survey
from mcvalidate.families.generator.sets.checks import Overlap
from mcvalidate.sources.given_streams import given_streams
from mcvalidate.sources.source import Declared
from tests.command import mcvalidate
from tests.libraries import library

rng = np.random.default_rng


def certify(streams, **options):
    return mcv.certify(streams=streams, **{"jobs": 1} | options)


def first_failure(report):
    return next(result for result in report.results if result.outcome == "fail")


def surveyed(rows, span):
    return survey.Survey(given_streams(rows), Declared(value_range=(0, span - 1)), 2**40, 0, None)


def integers(span, shape, seed=1):
    return rng(seed).integers(span, size=shape, dtype=np.uint64)


@pytest.mark.parametrize(
    "make",
    [
        lambda: rng(1).spawn(5),
        lambda: np.random.SeedSequence(1).spawn(5),
        lambda: (random.Random(seed) for seed in range(5)),
        lambda: {f"worker {seed}": rng(seed).random for seed in range(3)},
        lambda: [rng(seed).bytes for seed in range(3)],
        lambda: [rng(seed).bytes(2**16) for seed in range(3)],
        lambda: rng(1).integers(1, 7, (5, 50_000)),
        lambda: rng(1).random((40, 1000)).round(5),
        lambda: [rng(size).random(size, np.float32) for size in (20_000, 3, 700)],
    ],
)
def test_sound_streams_pass_within_alpha(make):
    report = certify(make(), max_bytes="2M")
    assert report.verdict == "pass"
    groups = {result.origin.group for result in report.results if result.outcome == "pass"}
    assert groups == {"each-stream", "overlap", "correlation", "end-to-end", "interleaved"}
    assert sum(result.alpha for result in report.results) <= report.alpha * (1 + 1e-12)
    assert report.detectable[0]["check"] == "overlap"


def test_the_report_does_not_depend_on_jobs():
    one, two = (certify(rng(1).spawn(4), max_bytes="4M", seed=1, jobs=jobs) for jobs in (1, 2))
    assert one.results == two.results


def test_each_generator_is_read_once_and_the_first_further():
    generators = [np.random.Philox(key=key) for key in range(4)]
    certify(generators, max_bytes="640K")
    assert [4 * own.state["state"]["counter"][0] for own in generators] == [2**15, 2**14, 2**14, 2**14]


def test_little_data_cannot_pass():
    assert certify(rng(1).random((3, 200))).verdict == "inconclusive"


@pytest.mark.parametrize("span", [2, 6, 1000, 2**24, 2**32, 10**12, 2**64])
def test_the_sample_has_the_windows_of_a_naive_search(span, monkeypatch):
    monkeypatch.setattr(survey, "_AT_ONCE", 100)  # so that windows straddle pieces
    rows = integers(span, (3, 500))
    rows[2, 100:300] = rows[0, 290:490]
    found = surveyed(rows, span)
    width, (places, _, keys) = found.windows.width, found.windows.sample()
    assert span**width >= 2**128
    assert places.tolist() == [500 * row + at for row in range(3) for at in range(501 - width)]
    windows = [tuple(rows.flat[place : place + width]) for place in places]
    assert len(set(windows)) == len(set(map(tuple, keys))) == len(set(zip(windows, map(tuple, keys))))  # noqa: B905
    assert found.sums / 500 == pytest.approx((rows.mean(1) + 0.5) / span, abs=1e-8)
    (evidence,) = Overlap(found).evidence(found)
    assert (evidence.data["streams"], evidence.data["offset"]) == (["0", "2"], 190)
    assert evidence.statistic == len(windows) - len(set(windows)) and not evidence.data["throughout"]


@pytest.mark.parametrize("span", [2, 6, 2**64])
def test_an_overlap_of_the_length_that_is_ruled_out_is_found_in_bounded_memory(span, monkeypatch):
    for name, value in {"CAPACITY": 512, "_DENSE": 8, "_AT_ONCE": 4096}.items():
        monkeypatch.setattr(survey, name, value)
    missed = 0
    for seed in range(200):
        sound = surveyed(rows := integers(span, (2, 6000), seed), span)
        length = Overlap(sound).rules_out(sound, 1e-6)[0].error
        assert Overlap(sound).evidence(sound)[0].log_p == 0 and len(sound.windows.sample()[0]) <= 512
        rows[1, 900 : 900 + length] = rows[0, 3000 : 3000 + length]
        flawed = surveyed(rows, span)
        missed += Overlap(flawed).evidence(flawed)[0].log_p == 0
    assert length < 400 and missed <= 7  # 2 are expected


def test_a_short_shift_is_seen_at_the_start_however_thin_the_sample(monkeypatch):
    monkeypatch.setattr(survey, "CAPACITY", 256)
    monkeypatch.setattr(survey, "_DENSE", 64)
    rows = integers(2**64, (2, 200_000))
    rows[1, :4] = rows[0, 7:11]
    found = surveyed(rows, 2**64)
    assert found.windows.rate < 0.001 and Overlap(found).evidence(found)[0].data["offset"] == 7


@pytest.mark.parametrize("tile", [3, 2048])
def test_the_strongest_pair_is_that_of_a_naive_search(tile, monkeypatch):
    monkeypatch.setattr(checks, "_TILE", tile)
    for seed in range(5):
        found = surveyed(rows := integers(1000, (8, 300), seed), 1000)
        x = rows - 499.5
        in_step, common, lagged = checks.Correlation(found).evidence(found)
        mean_product = ((x @ x.T).sum() / 8 - 300 * np.var(range(1000))) / 7
        assert common.statistic == pytest.approx(mean_product / 300 / np.var(range(1000)), abs=1e-6)
        for evidence, lags in (in_step, [0]), (lagged, range(1, 9)):
            pairs = itertools.product(itertools.permutations(range(8), 2), lags)
            (a, b), lag = max(
                pairs, key=lambda own: abs(x[own[0][0], : 300 - own[1]] @ x[own[0][1], own[1] :])
            )
            one, other = x[a, : 300 - lag], x[b, lag:]
            assert evidence.data == {"streams": [str(a), str(b)], "lag": lag}
            assert evidence.statistic == pytest.approx(one @ other / np.sqrt(one @ one * other @ other), 1e-4)


def test_p_values_are_valid_on_sound_streams():
    log_p = []
    for seed in range(400):
        found = surveyed(integers(512, (3, 64), seed), 512)
        evidence = [*checks.EachStream(found).evidence(found), *checks.Correlation(found).evidence(found)]
        log_p.append([own.log_p for own in evidence])
    assert np.shape(log_p) == (400, 8) and (np.exp(log_p) < 0.05).sum(axis=0).max() <= 33  # 20 are allowed


def spoilt(index, change, rows=None):
    rows = rng(1).random((12, 4096)) if rows is None else rows
    rows[index] = change(rows)
    return rows


@pytest.mark.parametrize(
    ("rows", "check", "data"),
    [
        (spoilt(9, lambda x: x[3]), "overlap", {"streams": ["9", "3"], "offset": 0, "throughout": True}),
        (spoilt(slice(None), lambda x: x[0]).round(6), "overlap", {"offset": 0, "sharing": 12}),
        (spoilt(4, lambda x: 0), "overlap", {"streams": ["4", "4"], "offset": 1}),
        (spoilt(4, lambda x: np.tile(x[4, :1024], 4)), "overlap", {"streams": ["4", "4"], "offset": 1024}),
        (spoilt(4, lambda x: np.r_[x[2, 5:], [0.3] * 5]), "overlap", {"streams": ["2", "4"], "offset": 5}),
        (spoilt(9, lambda x: 1 - x[5]), "correlation/in-step", {"streams": ["5", "9"]}),
        (spoilt(2, lambda x: np.roll(1 - x[5], 3)), "correlation/lagged", {"streams": ["5", "2"], "lag": 3}),
        (
            spoilt(7, lambda x: x[7] >> 8 << 8 | x[1] & 255, integers(2**64, (12, 4096))),
            "correlation/low-bits",
            {"streams": ["1", "7"]},
        ),
        (
            ndtr(0.995 * rng(1).normal(size=(64, 4096)) + 0.1 * rng(2).normal(size=4096)),
            "correlation/common",
            {},
        ),
        (spoilt(6, lambda x: x[6] ** 1.3), "each-stream/mean", {}),
        (spoilt(6, lambda x: (x[6] + x[6, ::-1]) / 2), "each-stream/counts", {}),
        (spoilt(6, lambda x: x[6] | 4, integers(2**64, (12, 4096))), "each-stream/low-bits", {}),
        (spoilt(6, lambda x: x[6, :2048].repeat(2)), "each-stream/successive", {}),
        (rng(1).random((20, 20_000)) < 0.95, "each-stream/mean", {}),  # its windows repeat too
    ],
)
def test_the_simplest_fault_leads(rows, check, data):
    first = first_failure(certify(rows))
    assert first.check == check and data.items() <= first.data.items()


def test_a_dependence_of_three_streams_fails_interleaved():
    rows = spoilt(2, lambda x: x[0] ^ x[1], integers(2**64, (3, 8192)))
    assert first_failure(certify(rows)).origin.within == "interleaved"


def test_an_impossible_value_is_located():
    report = certify(spoilt((3, 77), lambda x: np.nan, rng(1).random((4, 30_000))))
    assert first_failure(report).check == "range" and "output 77 of stream 3" in first_failure(report).detail


def test_many_files_are_opened_one_at_a_time_and_in_their_order(tmp_path):
    for rank in range(300):
        data = rng(2 if rank == 10 else rank).bytes(1024)
        (tmp_path / f"rank{rank}.gz").write_bytes(gzip.compress(data[64:] if rank == 10 else data))
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (250, limits[1]))
    try:
        report = certify(tmp_path / "rank*.gz", format="u32")
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    found = first_failure(report).data
    assert (found["streams"], found["offset"], found["throughout"]) == (["rank2.gz", "rank10.gz"], 16, True)
    assert [row["name"] for row in report.inputs] == [str(tmp_path / f"rank{rank}.gz") for rank in range(300)]


def test_a_suite_file_takes_streams_and_keyed(tmp_path):
    np.save(tmp_path / "ranks.npy", spoilt(9, lambda x: x[3]))
    (tmp_path / "suite_hashes.py").write_text("def added(a, b):\n    return (a + b) * 2654435761\n")
    (suite := tmp_path / "suite.toml").write_text(
        '[[subjects]]\nstreams = "ranks.npy"\n[[subjects]]\nkeyed = "suite_hashes:added"'
    )
    found = [(own.subject, first_failure(own).check) for own in check_named([str(suite)], None, seed=1)]
    assert found == [("ranks.npy", "overlap"), ("suite_hashes:added", "symmetry")]


def test_the_command_and_the_fixture_take_streams(tmp_path, mcv):
    for rank in range(3):
        np.savetxt(tmp_path / f"run{rank}.txt", rng(rank).integers(1000, size=20_000), "%d")
    report = mcv.certify(streams=f"{tmp_path}/run*.txt")
    done = mcvalidate("certify", "--streams", f"{tmp_path}/run*.txt", "--json")
    printed = json.loads(done.stdout)
    assert [own["p_value"] for own in printed["results"]] == [own.p_value for own in report.results]
    assert printed["reproduce"] == f"mcvalidate certify --streams '{tmp_path}/run*.txt'"


@pytest.mark.parametrize(
    ("streams", "options", "message"),
    [
        (rng(1), {}, "not one Generator"),
        ([rng(1)], {}, "from 2 to"),
        (rng(1).random(9), {}, "stream 0 is 0.5"),
        ("no-such-*.bin", {}, "no file"),
        ([rng(1)] * 2, {}, "one object"),
        ([np.random.PCG64(1), np.random.MT19937(1)], {"max_bytes": "1M"}, "different kinds"),
        ([rng(1).random(99), rng(2).random(99, np.float32)], {}, "different kinds"),
        ([[0.5, 0.1], [3, 4]], {}, "different kinds"),
        ([rng(1).random(9999), []], {}, "stream 1 gave no values"),
        (rng(1).spawn(2), {"battery": "nist"}, "does not go with --streams"),
        (rng(1).spawn(2), {"source": "pcg64"}, "take the place of"),
        (rng(1).spawn(2), {"keyed": np.add}, "not both"),
        (rng(1).spawn(2), {"scheduler": "tcp://127.0.0.1:1"}, "one process"),
        (None, {"source": "pcg64", "battery": "streams"}, "needs --streams"),
    ],
)
def test_bad_input_is_refused(streams, options, message):
    with pytest.raises(mcv.InputError, match=message):
        certify(streams, **options)


@pytest.mark.libraries
@pytest.mark.parametrize("kind", ["key", "PRNGKey"])
def test_jax_keys_are_generators(kind):
    jax = library("jax")
    from mcvalidate.sources.objects import from_instance

    key = getattr(jax.random, kind)(0)
    assert from_instance(key, "", Declared()).read(9).tolist() == jax.random.bits(key, (2**16,))[:9].tolist()
    report = mcv.certify(key, battery="seeding", max_bytes="128K")
    passed = {result.origin.group for result in report.results if result.outcome == "pass"}
    assert (report.verdict, passed) == ("pass", {"split", "fold_in"})
    assert certify([key, *jax.random.split(key, 3)], max_bytes="8M").verdict == "pass"
    assert first_failure(certify([key, key], max_bytes="1M")).check == "overlap"


@pytest.mark.libraries
def test_torch_generators_ignore_the_high_half_of_a_seed():
    torch = library("torch")
    generators = [torch.Generator().manual_seed(seed) for seed in (1, 2, 2**32 + 1)]
    assert set(first_failure(certify(generators, max_bytes="1M")).data["streams"]) == {"0", "2"}
    assert mcv.certify(torch.Generator(), max_bytes="64K").verdict == "pass"
